// What the client shares with the plugin. It pins this package's exact version, and none of it is public.
export { builtInConverters } from './built-ins.js'
