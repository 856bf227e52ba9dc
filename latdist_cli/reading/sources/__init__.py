"""Where bytes come from: paths, folders, archives and locators."""
