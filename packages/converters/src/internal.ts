// Internal exports for the client package, which pins this package's exact version. They are not public API.
export { builtInConverters } from './built-ins.js'
