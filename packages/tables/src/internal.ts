// Exports for the suite's other packages, which pin this package's exact version. Nothing here is public.
export { amountOf } from './table/amounts.js'
export { type Customs } from './table/locale.js'
export { customsFor, tableRules, type TableOptions } from './table/options.js'
