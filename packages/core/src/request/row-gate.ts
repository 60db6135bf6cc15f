import type { Limits } from '@fastify-conneg/model'
import { andThen, type Batch, type Later, type TableTrace } from '@fastify-conneg/model/internal'
import type { Input, InputView } from '../plan/inputs.js'
import { judgeOf, type BodyValidator, type Verdict } from './judge.js'
import { refusalFor, withCells } from './report.js'
import { explain, validationError, violationsOf, type Violation } from './violations.js'

/** The schema and the validator for a streamed body. */
export interface Standard {
  input: Input
  view: InputView
  validator: BodyValidator
}

/**
 * Validates the rows of a streamed list. Each row is validated as a list of one item, because the app's schema
 * describes a list.
 */
export class RowGate {
  /** How many rows have arrived, and how many of them were valid. */
  #count = 0
  #admitted = 0

  constructor(
    private readonly standard: Standard | undefined,
    private readonly limits: Limits,
  ) {}

  /** Returns the row as the handler gets it. Throws if the row is invalid. */
  admit(batch: Batch, index: number): Later<unknown> {
    const list = [batch.rows[index]]
    const tables = () => (batch.table ? [onlyRecord(batch.table, index, list)] : [])
    const number = this.#count++
    if (batch.table?.faults.some(({ record }) => record === index))
      return andThen(refusalFor(list, tables(), this.#inspect, this.limits), (error) =>
        fail(renumbered(error, number)),
      )

    const most = this.standard?.view.shape.keywords.maxItems
    if (typeof most === 'number' && this.#admitted >= most) throw validationError([tooMany(most)])
    return andThen(this.#judge(list), ({ value, failure }) => {
      if (!failure) return (this.#admitted++, (value as unknown[])[0])
      const violations = violationsOf(failure)
      const explained = batch.doubts ? explain(violations, list, batch.doubts) : violations
      return andThen(withCells(explained, list, tables(), this.#inspect, this.limits), (found) => {
        const validation = found.map((violation) => at(number, violation))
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
  checkRest({ table }: Batch): Later<void> {
    const faults = table?.faults.filter(({ record }) => record === undefined) ?? []
    if (faults.length > 0)
      return andThen(
        refusalFor([], [{ ...onlyRecord(table!, -1, []), faults }], this.#inspect, this.limits),
        fail,
      )
  }

  /** Throws if the list was empty and the schema does not allow that. */
  end(): Later<void> {
    if (this.#admitted === 0)
      return andThen(this.#judge([]), ({ failure }) => failure && fail(validationError(failure)))
  }

  #judge(list: unknown[]): Later<Verdict> {
    if (!this.standard) return { value: list }
    const { input, view, validator } = this.standard
    const verdict = judgeOf(validator, view).verdict(view.hide(list), input.isJsonSchema)
    return andThen(verdict, ({ value, failure }) => ({ value: view.hide(value), failure }))
  }

  readonly #inspect = (list: unknown) => {
    const { standard } = this
    return standard
      ? judgeOf(standard.validator, standard.view).inspect(list, standard.input.isJsonSchema)
      : []
  }
}

function fail(error: Error): never {
  throw error
}

/** Presents one record of a table as a separate table whose body is `list`. */
function onlyRecord(table: TableTrace, record: number, list: unknown[]): TableTrace {
  return {
    source: table.source,
    summaries: [],
    rowOf: () => table.rowOf(record),
    drop: () => undefined,
    records: [...list],
    faults: table.faults.filter((fault) => fault.record === record).map((fault) => ({ ...fault, record: 0 })),
    body: list,
    part: undefined,
    locate: (complaints) => table.locate(complaints.map((complaint) => ({ ...complaint, record }))),
  }
}

/** Changes a violation's path from index 0 in a list of one item to the row's index in the whole list. */
function at(number: number, violation: Violation): Violation {
  const { instancePath, path } = violation
  if (instancePath) return { ...violation, instancePath: instancePath.replace(/^\/0/, `/${number}`) }
  return Array.isArray(path) && path.length > 0
    ? { ...violation, path: (path as unknown[]).with(0, number) }
    : violation
}

function renumbered(error: Error, number: number): Error {
  const { errors } = (error as Error & { extensions: { errors: { pointer: string }[] } }).extensions
  for (const each of errors) each.pointer = each.pointer.replace(/^#\/0/, `#/${number}`)
  return error
}

function tooMany(limit: number): Violation {
  return {
    instancePath: '',
    keyword: 'maxItems',
    params: { limit },
    message: `must NOT have more than ${limit} items`,
  }
}
