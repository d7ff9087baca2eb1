"""Tools for developers: driving the app in a browser, and remaking the screenshots."""
