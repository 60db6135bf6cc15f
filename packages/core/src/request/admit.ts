import type { Shape } from '@fastify-conneg/model'
import {
  andThen,
  connegError,
  defaultLimits,
  fits,
  hasDecimals,
  orElse,
  runInTurns,
  thenPause,
  variantsOf,
  type ConnegError,
  type Later,
} from '@fastify-conneg/model/internal'
import type { FastifyRequest } from 'fastify'
import type { Input, InputView } from '../plan/inputs.js'
import { skipBadRows, violationsOfSkipped } from './bad-rows.js'
import { rememberPlaces } from './cell-pointers.js'
import type { Exchange } from './exchange.js'
import { Import } from './import-report.js'
import { judgeOf, type BodyValidator, type Verdict } from './judge.js'
import type { Read } from './received.js'
import { withCells } from './report.js'
import { copyInSteps, Snapshot } from './snapshot.js'
import { explain, merged, validationError, violationsOf, type Failure } from './violations.js'

// Every request body is validated through this file. The handler gets a body that is valid under the schema, without
// the properties that the client's projection hides.

/** Returns the app's validator for a body schema. `willRun` is true if Fastify is sure to run it for this request. */
export type ValidatorOf = (
  request: FastifyRequest,
  input: Input,
) => { validator: BodyValidator; isRun: boolean }

type Candidate = Pick<Read, 'value' | 'doubts' | 'tables'>

/**
 * Arranges the validation of a request's body, where possible inside Fastify's own validation step. It runs after the
 * app's `preValidation` hooks, and returns a promise only if it has to wait.
 */
export function admit(exchange: Exchange, validatorOf: ValidatorOf): Later<void> {
  const { request, plan, received } = exchange
  const contentType = request.headers['content-type']
  const { mediaType, converter } = plan.consumes.intake(contentType)
  const input = mediaType ? plan.inputs.for({ parsed: mediaType, converter }) : plan.inputs.all[0]
  if (!input || (request.body === undefined && (input.key === undefined || contentType === undefined))) return
  if (exchange.streamed && exchange.streamed.body === request.body)
    return letPass(request, validatorOf(request, input))
  // Without a `consumes` option, Fastify's usual validation applies to JSON and to bodies from the app's own parsers.
  const isOurs = plan.namesConsumes || (received !== undefined && mediaType?.essence !== 'application/json')
  if (!isOurs && !input.tagged && input.key === undefined && !hasDecimals(input.candidates[0]!.shape)) return

  const { validator, isRun } = validatorOf(request, input)
  const isForm = converter?.name === 'form' || converter?.name === 'multipart'
  const gate = new Gate(exchange, input, validator, isOurs && input.isJsonSchema, isForm)
  const tables = received?.read?.tables
  if (!tables?.length) return pass(gate, request, input, validator, isRun)
  return andThen(gate.sift(tables), () => pass(gate, request, input, validator, isRun))
}

/**
 * Makes Fastify's validation step use the outcome of `validation`. If that is not possible, it validates the body
 * now.
 */
function pass(
  gate: Gate,
  request: FastifyRequest,
  input: Input,
  validator: BodyValidator,
  isRun: boolean,
): Later<void> {
  if (validator.expect && isRun) return validator.expect(request.body, () => gate.decide())
  if (isRun && !input.tagged && !input.isJsonSchema) return
  return andThen(gate.decide(), (verdict) => {
    validator.expect?.(request.body, () => ({ value: request.body }))
    if (verdict.failure) refuse(request, verdict.failure)
  })
}

/** Lets a streamed body pass Fastify's validation step, because its rows are validated as they are read. */
function letPass({ body }: FastifyRequest, { validator, isRun }: ReturnType<ValidatorOf>): void {
  if (validator.expect) return validator.expect(body, () => ({ value: body }))
  if (isRun)
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      '"streamBody" cannot get past this route\'s validator. Register the suite before the route, and give the route its "validatorCompiler".',
    )
}

/** Validates the body of one request. It removes hidden properties, and adds table cells to the errors. */
class Gate {
  /** The body as the app's `preValidation` hooks have left it. */
  #given: unknown

  constructor(
    private readonly exchange: Exchange,
    private readonly input: Input,
    private readonly validator: BodyValidator,
    private readonly isExact: boolean,
    /** True for a form, whose error response lists every invalid field. */
    private readonly isForm: boolean,
  ) {}

  /**
   * Applies `badRows: 'skip'`. A row is skipped only if it is invalid under the narrowest projection, which means
   * that it is invalid for every client.
   */
  sift(tables: Read['tables']): Later<void> {
    const { exchange } = this
    const { body } = exchange.request
    const inspect = (record: unknown) =>
      judgeOf(this.validator, this.input.candidates.at(-1)!).inspect(record, this.isExact)
    const skips = tables.some(({ source }) => source.skipsBadRows)
    return andThen(skips ? skipBadRows(exchange, body, tables, inspect) : undefined, () =>
      rememberPlaces(Import.of(exchange.request)!, body, tables),
    )
  }

  /**
   * Validates the body, and stores the result in `request.body`.
   *
   * A projection function is called only after the `preHandler` hooks, but those hooks expect a valid body. They
   * therefore get the body under the widest projection for which it is valid. Afterwards, `#applyClientProjection`
   * validates it under the client's real projection.
   */
  decide(): Later<Verdict> {
    this.#given = this.exchange.request.body
    return this.#tryView(0)
  }

  #tryView(index: number): Later<Verdict> {
    const { exchange } = this
    const { candidates, tagged } = this.input
    const view = candidates[index]!
    return andThen(this.#judge(view), (verdict) => {
      if (verdict.failure && index + 1 < candidates.length) return this.#tryView(index + 1)
      exchange.request.body = verdict.value
      const taken = candidates.length > 1 && !verdict.failure ? Snapshot.of(verdict.value) : undefined
      return andThen(taken, (snapshot) => {
        if (tagged) exchange.beforeHandler(() => this.#settle(view, snapshot))
        return verdict
      })
    })
  }

  #settle(shown: InputView, snapshot: Snapshot | undefined): Later<void> {
    const { request, projection } = this.exchange
    const view = this.input.view(projection)
    if (!snapshot || view === shown) return void (request.body = view.hide(request.body))
    return andThen(this.#judge(view), ({ value, failure }) =>
      andThen(snapshot.rebase(request.body, value), (body) => {
        request.body = view.hide(body)
        if (failure) refuse(request, failure)
      }),
    )
  }

  /** A body that cannot be read under a projection is treated like an invalid body. */
  #judge(view: InputView): Later<Verdict> {
    return orElse(
      () =>
        andThen(this.#bodyFor(view), (candidate) =>
          andThen(this.#hide(view, candidate.value), (body) => this.#validate(view, body, candidate)),
        ),
      (error) => {
        if (!((error as ConnegError).statusCode < 500)) throw error
        return { value: view.hide(this.#given), failure: error as Error }
      },
    )
  }

  #hide(view: InputView, body: unknown): Later<unknown> {
    return this.input.tagged ? thenPause(() => view.hide(body)) : body
  }

  #validate(view: InputView, body: unknown, { doubts, tables }: Candidate): Later<Verdict> {
    const { validator, input } = this
    // A string with `format: binary` describes bytes, and the handler gets those bytes unchanged.
    const isRaw = Buffer.isBuffer(body) && takesBytes(view.shape)
    // If Fastify will run a validator that converts values, as Zod's does, that validator must get the unconverted
    // body.
    const keeps = isRaw || (!validator.expect && !input.isJsonSchema)
    const subject = isRaw
      ? body.toString('latin1')
      : input.candidates.length > 1
        ? runInTurns(copyInSteps(body))
        : body
    const judged = andThen(subject, (each) => judgeOf(validator, view).verdict(each, this.isExact))
    return andThen(judged, (verdict) => {
      const { failure } = verdict
      return andThen(keeps ? body : this.#hide(view, verdict.value), (value): Later<Verdict> => {
        if (!failure) return { value }
        return andThen(this.#withOtherFields(view, body, failure, tables), (all) => {
          const explained = Array.isArray(all) && doubts ? explain(all, body, doubts) : all
          return andThen(this.#locate(view, explained, tables), (located) => ({ value, failure: located }))
        })
      })
    })
  }

  /** Adds the other violations of a form. Ajv stops at the first violation, but a page has to show them all. */
  #withOtherFields(
    view: InputView,
    body: unknown,
    failure: Failure,
    tables: Candidate['tables'],
  ): Later<Failure> {
    if (!this.isForm || !Array.isArray(failure) || !this.input.isJsonSchema) return failure
    const { errors = defaultLimits.errors } = this.exchange.plan.settings.limits
    const lists = new Set(tables.map((table) => table.body))
    return andThen(judgeOf(this.validator, view).everyViolation(body, lists), (others) =>
      merged(failure, others, errors),
    )
  }

  /**
   * Adds the table cell to each violation. It searches the original body, because a table recognizes its records by
   * object identity, and a copy for another projection has other objects.
   */
  #locate(view: InputView, failure: Failure, tables: Candidate['tables']): Later<Failure> {
    const violations = tables.length > 0 ? violationsOf(failure) : []
    if (violations.length === 0) return failure
    const inspect = (record: unknown) => judgeOf(this.validator, view).inspect(record, this.isExact)
    return andThen(
      withCells(violations, this.#given, tables, inspect, this.exchange.plan.settings.limits),
      (found) => {
        const validation = [...found, ...violationsOfSkipped(this.exchange)]
        return Array.isArray(failure) ? validation : Object.assign(failure, { validation })
      },
    )
  }

  /** Returns the body as it is read under a projection, including the changes that hooks have made. */
  #bodyFor(view: InputView): Later<Candidate> {
    const read = this.exchange.received?.read
    if (!read?.again || view === read.view)
      return { value: this.#given, doubts: read?.doubts, tables: read?.tables ?? [] }
    const { readAs, snapshot } = read.again
    return andThen(readAs(view), ({ value, doubts }) =>
      andThen(snapshot.rebased(this.#given, value), (rebased) => ({
        value: rebased,
        doubts,
        tables: read.tables,
      })),
    )
  }
}

function takesBytes(shape: Shape): boolean {
  return variantsOf(shape).some((variant) => variant.keywords.format === 'binary' && fits(variant, ''))
}

/** Refuses a body outside Fastify's validation step. Like that step, it respects `attachValidation`. */
function refuse(request: FastifyRequest, failure: Failure): void {
  const error = validationError(failure)
  if (!request.routeOptions.attachValidation) throw error
  request.validationError ??= error as NonNullable<FastifyRequest['validationError']>
}
