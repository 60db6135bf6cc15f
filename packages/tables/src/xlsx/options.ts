import type { TableOptions } from '../table/options.js'

export interface XlsxOptions extends TableOptions {
  /**
   * The name of the sheet to write and read, or the zero-based index of the sheet to read. `'*'` reads every sheet that
   * contains the table.
   */
  sheet?: string | number
}
