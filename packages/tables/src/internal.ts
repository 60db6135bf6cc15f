// What the suite's other packages use. They pin this package's exact version, and none of it is public.
export { amountOf } from './table/amounts.js'
export { type Customs } from './table/locale.js'
export { customsFor, tableRules, type TableOptions } from './table/options.js'
