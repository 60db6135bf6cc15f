export { csv, tsv, type CsvOptions } from './csv/csv.js'
export type { XlsxOptions } from './xlsx/options.js'
export { xlsx } from './xlsx/xlsx.js'
