// Exports for the suite's other packages, which pin this package's exact version. None of them is public.
export { runCommand } from './command.js'
