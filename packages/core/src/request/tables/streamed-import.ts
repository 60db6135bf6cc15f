import { fieldErrors, type FieldError, type Limits } from '@fastify-conneg/model'
import { connegError, defaultLimits } from '@fastify-conneg/model/internal/basics'
import { parsePointer } from '@fastify-conneg/model/internal/data'
import type { TableTrace } from '@fastify-conneg/model/internal/reading'
import type { FastifyRequest } from 'fastify'
import { StreamedRowPositions } from './cell-pointers.js'
import { ImportTracker } from './import-report.js'

/** Updates the import report of a streamed table as the handler receives its rows. */
export class StreamedImport {
  readonly #tracker: ImportTracker
  readonly #positions = new StreamedRowPositions()
  #table: TableTrace | undefined
  /** The summary rows of the current table that are not in the report yet, in descending order. */
  #summaries: number[] = []
  #summaryCount = 0
  #badCount = 0

  constructor(
    request: FastifyRequest,
    private readonly limits: Limits,
  ) {
    this.#tracker = ImportTracker.begin(request)
    this.#tracker.positionOf = this.#positions.positionOf
  }

  /** Starts the next batch of rows. */
  startBatch(table: TableTrace): void {
    this.#table = table
    this.#summaries = table.summaryRows.toSorted((a, b) => b - a)
    this.#tracker.add(table.source)
  }

  /** Remembers the row number of a record that the handler is about to receive. */
  recordDelivered(record: number): void {
    const table = this.#table!
    const row = table.rowOf(record)
    this.reportSummaryRows(row)
    this.#positions.add(table.source, row)
  }

  /** Reports an invalid record as skipped. Throws its error if the record cannot be skipped. */
  skip(record: number, error: unknown): void {
    const table = this.#table!
    const row = table.rowOf(record)
    const errors = fieldErrors(error)
    const isOfRow =
      errors.length > 0 && errors.every((each) => each.row === row && !this.#lacksColumn(record, each))
    if (!table.source.skipsBadRows || !isOfRow) throw error
    if (++this.#badCount > (this.limits.errors ?? defaultLimits.errors)) throw this.#tooManyBadRows(error)
    this.reportSummaryRows(row)
    this.#tracker.skip(table.source, row, 'invalid', errors)
  }

  /** Adds the summary rows above `row` to the report. */
  reportSummaryRows(row = Infinity): void {
    while (this.#summaries.length > 0 && this.#summaries.at(-1)! < row) {
      const skipped = this.#summaries.pop()!
      if (++this.#summaryCount > this.limits.expandedNodes) throw tooManySummaries(skipped, this.limits)
      this.#tracker.skip(this.#table!.source, skipped, 'summary', [])
    }
  }

  #lacksColumn(record: number, { column, pointer }: FieldError): boolean {
    if (column !== undefined) return false
    const keys = parsePointer(decodeURIComponent(pointer)).slice(1)
    return this.#table!.locate([{ record, keys, message: '', isMissing: false, hasCustomMessage: false }])[0]!
      .lacksColumn
  }

  /**
   * Creates the error for too many bad rows. It lists the skipped rows, like the error for a table that is read
   * whole.
   */
  #tooManyBadRows(cause: unknown): Error {
    const limit = this.limits.errors ?? defaultLimits.errors
    const errors = this.#tracker.skipped.flatMap((row) => row.errors).slice(0, limit)
    const message = `The table has more than ${limit} bad rows (limits.errors). The first: ${errors[0]!.detail}`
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
