// What the suite's other packages use. They pin this package's exact version, and none of it is public.
export { runCommand } from './command.js'
