import { fieldErrors, type FieldError, type Limits } from '@fastify-conneg/model'
import { connegError, defaultLimits, keysIn, type TableTrace } from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import { StreamedPlaces } from './cell-pointers.js'
import { Import } from './import-report.js'

/** Updates the import report of a streamed table as the handler receives its rows. */
export class StreamedImport {
  readonly #report: Import
  readonly #places = new StreamedPlaces()
  #table: TableTrace | undefined
  /** The summary rows of the current table that are not in the report yet, in descending order. */
  #summaries: number[] = []
  #summaryCount = 0
  #badCount = 0

  constructor(
    request: FastifyRequest,
    private readonly limits: Limits,
  ) {
    this.#report = Import.begin(request)
    this.#report.placeOf = this.#places.placeOf
  }

  /** Starts the next batch of rows. */
  open(table: TableTrace): void {
    this.#table = table
    this.#summaries = table.summaries.toSorted((a, b) => b - a)
    this.#report.add(table.source)
  }

  /** Remembers the row number of a record that the handler is about to receive. */
  give(record: number): void {
    const table = this.#table!
    const row = table.rowOf(record)
    this.passSummaries(row)
    this.#places.add(table.source, row)
  }

  /** Reports an invalid record as skipped. Throws its error if the record cannot be skipped. */
  skip(record: number, refusal: unknown): void {
    const table = this.#table!
    const row = table.rowOf(record)
    const errors = fieldErrors(refusal)
    const isOfRow =
      errors.length > 0 && errors.every((each) => each.row === row && !this.#lacksColumn(record, each))
    if (!table.source.skipsBadRows || !isOfRow) throw refusal
    if (++this.#badCount > (this.limits.errors ?? defaultLimits.errors)) throw this.#tooMany(refusal)
    this.passSummaries(row)
    this.#report.skip(table.source, row, 'invalid', errors)
  }

  /** Adds the summary rows above `row` to the report. */
  passSummaries(row = Infinity): void {
    while (this.#summaries.length > 0 && this.#summaries.at(-1)! < row) {
      const skipped = this.#summaries.pop()!
      if (++this.#summaryCount > this.limits.expandedNodes) throw tooManySummaries(skipped, this.limits)
      this.#report.skip(this.#table!.source, skipped, 'summary', [])
    }
  }

  #lacksColumn(record: number, { column, pointer }: FieldError): boolean {
    if (column !== undefined) return false
    const keys = keysIn(decodeURIComponent(pointer)).slice(1)
    return this.#table!.locate([{ record, keys, message: '', isMissing: false, isWorded: false }])[0]!
      .lacksColumn
  }

  /**
   * Creates the error for too many bad rows. It lists the skipped rows, like the error for a table that is read
   * whole.
   */
  #tooMany(cause: unknown): Error {
    const most = this.limits.errors ?? defaultLimits.errors
    const errors = this.#report.skipped.flatMap((row) => row.errors).slice(0, most)
    const message = `The table has more than ${most} bad rows (limits.errors). The first: ${errors[0]!.detail}`
    return connegError('FST_CONNEG_INVALID_VALUE', message, { cause, extensions: { errors } })
  }
}

function tooManySummaries(row: number, { expandedNodes }: Limits): Error {
  return connegError(
    'FST_CONNEG_LIMIT_EXCEEDED',
    `By row ${row}, the table has more than ${expandedNodes} totals and repeated headers (limits.expandedNodes). Remove them.`,
    { extensions: { row } },
  )
}
