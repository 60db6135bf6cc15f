import type { Limits } from '@fastify-conneg/model'
import { andThen, type Batch, type Later, type TableTrace } from '@fastify-conneg/model/internal'
import type { Input, InputView } from '../plan/inputs.js'
import { judgeOf, type BodyValidator, type Verdict } from './judge.js'
import { refusalFor, withCells } from './report.js'
import { explain, validationError, violationsOf, type Violation } from './violations.js'

/** What a streamed body is judged by, if it has a schema. */
export interface Standard {
  input: Input
  view: InputView
  validator: BodyValidator
}

/** Admits the rows of a streamed list. Each is judged as a list of one, which is what the app's validator has a schema for. */
export class RowGate {
  /** How many rows have come, and how many of them have been admitted. */
  #count = 0
  #admitted = 0

  constructor(
    private readonly standard: Standard | undefined,
    private readonly limits: Limits,
  ) {}

  /** The row as the handler gets it. Throws for one that is bad. */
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

  /** Throws for a row of a table that is no record, once the records have been given. */
  checkRest({ table }: Batch): Later<void> {
    const faults = table?.faults.filter(({ record }) => record === undefined) ?? []
    if (faults.length > 0)
      return andThen(
        refusalFor([], [{ ...onlyRecord(table!, -1, []), faults }], this.#inspect, this.limits),
        fail,
      )
  }

  /** Throws if the list was empty, and must not be. */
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

/** One record of a table, as a table of its own whose body is `list`. */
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

/** A violation in a list of one, as it is in the whole list. */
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
