import type { FieldError } from '@fastify-conneg/model'
import type { TableSource, TableTrace } from '@fastify-conneg/model/internal/reading'
import type { FastifyRequest } from 'fastify'

/** A row of a table that the handler did not get. */
export interface SkippedRow {
  /** The name of the field that contains the file, in a multipart body that is not streamed. */
  part?: string
  /** The name of its sheet, in a workbook. */
  sheet?: string
  /** The row number. It starts at 1, as in a spreadsheet. */
  row: number
  reason: 'invalid' | 'summary'
  /** Why the row is invalid. It is empty for a summary row, such as a total. */
  errors: FieldError[]
}

export interface ImportReport {
  /** The skipped rows, in the order of the file. */
  skipped: SkippedRow[]
  /** The column names in the header that match no property of the schema. */
  unknownColumns: string[]
  /** The visible sheets of a workbook that have cells and were not read. It is absent if there are none. */
  unreadSheets?: string[]
}

/** The table and row that a record in the handler's body came from. */
export interface RowPosition {
  source: TableSource
  row: number
  /** The path from the record to the value. */
  keys: readonly string[]
  /** The length of the list that holds the record. It is set only for a body that was read whole. */
  length?: number
}

// The tracker is stored on the request, and it refers back to the request. In a WeakMap, such a cycle would keep every
// imported body in memory until a full garbage collection.
const TRACKER = Symbol('fastify-conneg.import')

type TrackedRequest = Pick<FastifyRequest, 'raw'> & { [TRACKER]?: ImportTracker }

/** Tracks the rows of one request's tables: which were skipped, and where each record came from. */
export class ImportTracker {
  /** Finds the record that holds the value at `keys` in the handler's body. */
  positionOf: (keys: readonly string[]) => RowPosition | undefined = () => undefined
  readonly #skipped = new Map<TableSource, SkippedRow[]>()
  readonly #parts = new Map<TableSource, string | undefined>()

  static of(request: TrackedRequest): ImportTracker | undefined {
    return request[TRACKER]
  }

  /** Creates the tracker for a request, and replaces any earlier one. */
  static begin(request: TrackedRequest, tables: readonly TableTrace[] = []): ImportTracker {
    const tracker = new ImportTracker()
    for (const { source, summaryRows, part } of tables) {
      tracker.#parts.set(source, part)
      tracker.add(source)
      for (const row of summaryRows) tracker.skip(source, row, 'summary', [])
    }
    request[TRACKER] = tracker
    return tracker
  }

  add(source: TableSource): void {
    if (!this.#skipped.has(source)) this.#skipped.set(source, [])
  }

  skip(source: TableSource, row: number, reason: SkippedRow['reason'], errors: FieldError[]): void {
    const { sheet } = source
    const part = this.#parts.get(source)
    this.#skipped.get(source)!.push({
      ...(part !== undefined && { part }),
      ...(sheet !== undefined && { sheet }),
      row,
      reason,
      errors,
    })
  }

  get skipped(): SkippedRow[] {
    return [...this.#skipped.values()].flatMap((rows) => rows.toSorted((a, b) => a.row - b.row))
  }

  get unreadSheets(): string[] {
    return [...new Set([...this.#skipped.keys()].flatMap((source) => source.unreadSheets ?? []))]
  }

  get unknownColumns(): string[] {
    return [...new Set([...this.#skipped.keys()].flatMap((source) => source.unknownColumns()))]
  }
}

/**
 * The rows and columns of a body's tables that the handler did not get, or `undefined` if the body held no table.
 * Under `streamBody`, it covers the rows that have been read so far.
 *
 * @example
 * app.post('/stock', { consumes: 'csv', converters: [csv({ badRows: 'skip' })], schema }, (request) => importReport(request))
 */
export function importReport(request: Pick<FastifyRequest, 'raw'>): ImportReport | undefined {
  const tracker = ImportTracker.of(request)
  if (!tracker) return undefined
  const { skipped, unknownColumns, unreadSheets } = tracker
  return { skipped, unknownColumns, ...(unreadSheets.length > 0 && { unreadSheets }) }
}
