import type { FieldError, ProblemDetails } from 'fastify-conneg'
import { LOCALES, messagesFor, type Messages } from './messages.js'

// The suite's own messages are in English. A page builds a translated message from each error's `code` and `params`.

/** Returns the messages for an error page. */
export function explainProblem(t: Messages, { status = 500, errors }: ProblemDetails): string[] {
  const inAddress = ((errors ?? []) as FieldError[]).filter((error) => error.in !== undefined)
  if (inAddress.length === 0)
    return [t.statuses[status] ?? (status < 500 ? t.statuses[400]! : t.statuses[500]!)]
  return inAddress.map(({ pointer, code = '', params = {} }) =>
    t.badAddress(pointer.split('/')[1] ?? '', (t.rules[code] ?? t.rules.other!)(params)),
  )
}

/**
 * Returns the lines of an upload's report. A pointer is `#/films/3/year` for a cell, and `#/films` or `#` for the whole
 * file.
 */
export function explainUpload(t: Messages, errors: FieldError[], unknownColumns: string[]) {
  if (isInOtherLanguage(unknownColumns)) return { sentences: [t.sheets.otherLanguage], cells: [] }
  const known = Object.values(t.columns).join(', ')
  const advice: Record<string, string | undefined> = t.invalid
  const [cells, others] = [errors.filter(({ column }) => column), errors.filter(({ column }) => !column)]
  const sentences = others.map(({ pointer, code = '', row, params }) => {
    const name = params?.missingProperty
    if (row !== undefined && typeof name === 'string') return t.sheets.missingColumn(t.columns[name] ?? name)
    if (code === 'noHeader') return t.sheets.noHeader(known)
    if (row !== undefined) return t.sheets.badRow(row)
    return t.sheets.faults[code] ?? (pointer === '#' ? t.sheets.faults.other : t.sheets.faults.minItems)
  })
  // A spreadsheet that opens a CSV file reads 0017136 as the number 17136.
  const hasLostZeros = cells.some(
    ({ pointer, value }) => pointer.endsWith('/imdb') && /^\d{1,6}$/.test(value ?? ''),
  )
  return {
    sentences: [
      ...unknownColumns.map((name) => t.sheets.unknownColumn(name, known)),
      ...new Set(sentences),
      ...(hasLostZeros ? [t.sheets.lostZeros] : []),
    ],
    cells: cells.map(({ pointer, code = '', row, column, value = '' }) => ({
      row,
      column: columnLetters(column!),
      value,
      advice: advice[code] ?? advice[pointer.split('/')[3] ?? ''] ?? t.sheets.badCell,
    })),
  }
}

/** Whether several unknown columns are named in one of the site's languages. A single match may be a typo. */
function isInOtherLanguage(unknownColumns: string[]): boolean {
  return LOCALES.some((locale) => {
    const names = Object.values(messagesFor(locale).columns)
    return unknownColumns.filter((name) => names.includes(name)).length > 1
  })
}

/** Column 1 is A, and column 27 is AA. */
function columnLetters(column: number): string {
  return column === 0
    ? ''
    : columnLetters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
}
