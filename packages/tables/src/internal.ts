// Exports for the suite's other packages, which pin this package's exact version. Nothing here is public.
export { parseAmount } from './table/reading/cells/amounts.js'
export { type LocaleConventions } from './table/locale.js'
export { conventionsFor, tableOptionRules, type TableOptions } from './table/options.js'
