import type { TableOptions } from '../table/options.js'

export interface XlsxOptions extends TableOptions {
  /** The name of the sheet that is written and read, or the index from 0 of the one that is read. `'*'` reads every sheet that holds the table. */
  sheet?: string | number
}
