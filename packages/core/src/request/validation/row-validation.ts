import type { Limits } from '@fastify-conneg/model'
import { andThen, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { RowBatch, TableTrace } from '@fastify-conneg/model/internal/reading'
import type { ProjectedRequestSchema, RequestSchema } from '../../plan/request-schemas.js'
import { unreadableCellsError, withCells } from '../tables/cell-errors.js'
import { bodyValidationFor, type BodyValidator, type ValidationResult } from './body-validation.js'
import { explainAmbiguities, validationError, violationsOf, type Violation } from './violations.js'

/** The schema and the validator for a streamed body. */
export interface RowSchema {
  requestSchema: RequestSchema
  projected: ProjectedRequestSchema
  validator: BodyValidator
}

/**
 * Validates the rows of a streamed list. Each row is validated as a list of one item, because the app's schema
 * describes a list.
 */
export class RowValidation {
  /** How many rows have arrived, and how many of them were valid. */
  #count = 0
  #validCount = 0

  constructor(
    private readonly rowSchema: RowSchema | undefined,
    private readonly limits: Limits,
  ) {}

  /** Returns the row as the handler gets it. Throws if the row is invalid. */
  validate(batch: RowBatch, index: number): MaybePromise<unknown> {
    const list = [batch.rows[index]]
    const tables = () => (batch.table ? [singleRecordTable(batch.table, index, list)] : [])
    const rowIndex = this.#count++
    if (batch.table?.cellErrors.some(({ record }) => record === index))
      return andThen(unreadableCellsError(list, tables(), this.#validateRecords, this.limits), (error) =>
        fail(errorWithRowIndex(error, rowIndex)),
      )

    const maxItems = this.rowSchema?.projected.shape.keywords.maxItems
    if (typeof maxItems === 'number' && this.#validCount >= maxItems)
      throw validationError([maxItemsViolation(maxItems)])
    return andThen(this.#validateList(list), ({ value, failure }) => {
      if (!failure) return (this.#validCount++, (value as unknown[])[0])
      const violations = violationsOf(failure)
      const explained = batch.ambiguities
        ? explainAmbiguities(violations, list, batch.ambiguities)
        : violations
      return andThen(withCells(explained, list, tables(), this.#validateRecords, this.limits), (found) => {
        const validation = found.map((violation) => withRowIndex(rowIndex, violation))
        throw validationError(
          Array.isArray(failure)
            ? validation
            : Object.assign(failure, violations.length > 0 && { validation }),
        )
      })
    })
  }

  /**
   * Throws for errors in table rows that did not become records. Call it after the handler has received the batch's
   * records.
   */
  checkRemainingErrors({ table }: RowBatch): MaybePromise<void> {
    const cellErrors = table?.cellErrors.filter(({ record }) => record === undefined) ?? []
    if (cellErrors.length > 0)
      return andThen(
        unreadableCellsError(
          [],
          [{ ...singleRecordTable(table!, -1, []), cellErrors }],
          this.#validateRecords,
          this.limits,
        ),
        fail,
      )
  }

  /** Throws if the list was empty and the schema does not allow that. */
  end(): MaybePromise<void> {
    if (this.#validCount === 0)
      return andThen(this.#validateList([]), ({ failure }) => failure && fail(validationError(failure)))
  }

  #validateList(list: unknown[]): MaybePromise<ValidationResult> {
    if (!this.rowSchema) return { value: list }
    const { requestSchema, projected, validator } = this.rowSchema
    const result = bodyValidationFor(validator, projected).run(
      projected.hide(list),
      requestSchema.isJsonSchema,
    )
    return andThen(result, ({ value, failure }) => ({ value: projected.hide(value), failure }))
  }

  readonly #validateRecords = (list: unknown) => {
    const { rowSchema } = this
    return rowSchema
      ? bodyValidationFor(rowSchema.validator, rowSchema.projected).validateRecords(
          list,
          rowSchema.requestSchema.isJsonSchema,
        )
      : []
  }
}

function fail(error: Error): never {
  throw error
}

/** Presents one record of a table as a separate table whose body is `list`. */
function singleRecordTable(table: TableTrace, record: number, list: unknown[]): TableTrace {
  return {
    source: table.source,
    summaryRows: [],
    rowOf: () => table.rowOf(record),
    drop: () => undefined,
    records: [...list],
    cellErrors: table.cellErrors
      .filter((fault) => fault.record === record)
      .map((fault) => ({ ...fault, record: 0 })),
    body: list,
    part: undefined,
    locate: (complaints) => table.locate(complaints.map((complaint) => ({ ...complaint, record }))),
  }
}

/** Changes a violation's path from index 0 in a list of one item to the row's index in the whole list. */
function withRowIndex(rowIndex: number, violation: Violation): Violation {
  const { instancePath, path } = violation
  if (instancePath) return { ...violation, instancePath: instancePath.replace(/^\/0/, `/${rowIndex}`) }
  return Array.isArray(path) && path.length > 0
    ? { ...violation, path: (path as unknown[]).with(0, rowIndex) }
    : violation
}

function errorWithRowIndex(error: Error, rowIndex: number): Error {
  const { errors } = (error as Error & { extensions: { errors: { pointer: string }[] } }).extensions
  for (const each of errors) each.pointer = each.pointer.replace(/^#\/0/, `#/${rowIndex}`)
  return error
}

function maxItemsViolation(limit: number): Violation {
  return {
    instancePath: '',
    keyword: 'maxItems',
    params: { limit },
    message: `must NOT have more than ${limit} items`,
  }
}
