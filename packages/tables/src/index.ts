export { csv, tsv, type CsvOptions } from './csv/csv.js'
export { xlsx, type XlsxOptions } from './xlsx/xlsx.js'
