import type { Shape } from '@fastify-conneg/model'
import {
  andThen,
  connegError,
  defaultLimits,
  orElse,
  runInTurns,
  runThenYield,
  type ConnegError,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import { fits, variantsOf } from '@fastify-conneg/model/internal/schema'
import { hasDecimals } from '@fastify-conneg/model/internal/shaping'
import type { FastifyRequest } from 'fastify'
import type { ProjectedRequestSchema, RequestSchema } from '../../plan/request-schemas.js'
import type { Exchange } from '../exchange.js'
import type { ParsedBody } from '../reading/parsed-body.js'
import { skipBadRows, violationsOfSkipped } from '../tables/bad-rows.js'
import { withCells } from '../tables/cell-errors.js'
import { rememberRowPositions } from '../tables/cell-pointers.js'
import { ImportTracker } from '../tables/import-report.js'
import { bodyValidationFor, type BodyValidator, type ValidationResult } from './body-validation.js'
import { BodySnapshot, copyInSteps } from './snapshot.js'
import {
  explainAmbiguities,
  mergeViolations,
  validationError,
  violationsOf,
  type ValidationFailure,
} from './violations.js'

// Every request body is validated through this file. The handler gets a body that is valid under the schema, without
// the properties that the client's projection hides.

/** Returns the app's validator for a body schema. `willRun` is true if Fastify is sure to run it for this request. */
export type ValidatorOf = (
  request: FastifyRequest,
  requestSchema: RequestSchema,
) => { validator: BodyValidator; willRun: boolean }

type BodyCandidate = Pick<ParsedBody, 'value' | 'ambiguities' | 'tables'>

/**
 * Arranges the validation of a request's body, where possible inside Fastify's own validation step. It runs after the
 * app's `preValidation` hooks, and returns a promise only if it has to wait.
 */
export function validateBody(exchange: Exchange, validatorOf: ValidatorOf): MaybePromise<void> {
  const { request, plan, receivedBody } = exchange
  const contentType = request.headers['content-type']
  const { mediaType, converter } = plan.consumes.match(contentType)
  const requestSchema = mediaType
    ? plan.requestSchemas.for({ parsed: mediaType, converter })
    : plan.requestSchemas.all[0]
  if (
    !requestSchema ||
    (request.body === undefined && (requestSchema.key === undefined || contentType === undefined))
  )
    return
  if (exchange.streamedBody && exchange.streamedBody.body === request.body)
    return skipValidation(request, validatorOf(request, requestSchema))
  // Without a `consumes` option, Fastify's usual validation applies to JSON and to bodies from the app's own parsers.
  const usesSuiteRules =
    plan.hasConsumesOption || (receivedBody !== undefined && mediaType?.essence !== 'application/json')
  if (
    !usesSuiteRules &&
    !requestSchema.hasProjectionTags &&
    requestSchema.key === undefined &&
    !hasDecimals(requestSchema.possibleProjections[0]!.shape)
  )
    return

  const { validator, willRun } = validatorOf(request, requestSchema)
  const isForm = converter?.name === 'form' || converter?.name === 'multipart'
  const validation = new RequestValidation(
    exchange,
    requestSchema,
    validator,
    usesSuiteRules && requestSchema.isJsonSchema,
    isForm,
  )
  const tables = receivedBody?.parsed?.tables
  if (!tables?.length) return scheduleValidation(validation, request, requestSchema, validator, willRun)
  return andThen(validation.removeBadRows(tables), () =>
    scheduleValidation(validation, request, requestSchema, validator, willRun),
  )
}

/**
 * Makes Fastify's validation step use the outcome of `validation`. If that is not possible, it validates the body
 * now.
 */
function scheduleValidation(
  validation: RequestValidation,
  request: FastifyRequest,
  requestSchema: RequestSchema,
  validator: BodyValidator,
  willRun: boolean,
): MaybePromise<void> {
  if (validator.overrideNext && willRun) return validator.overrideNext(request.body, () => validation.run())
  if (willRun && !requestSchema.hasProjectionTags && !requestSchema.isJsonSchema) return
  return andThen(validation.run(), (result) => {
    validator.overrideNext?.(request.body, () => ({ value: request.body }))
    if (result.failure) refuseBody(request, result.failure)
  })
}

/** Lets a streamed body pass Fastify's validation step, because its rows are validated as they are read. */
function skipValidation({ body }: FastifyRequest, { validator, willRun }: ReturnType<ValidatorOf>): void {
  if (validator.overrideNext) return validator.overrideNext(body, () => ({ value: body }))
  if (willRun)
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      '"streamBody" cannot get past this route\'s validator. Register the suite before the route, and give the route its "validatorCompiler".',
    )
}

/** Validates the body of one request. It removes hidden properties, and adds table cells to the errors. */
class RequestValidation {
  /** The body as the app's `preValidation` hooks have left it. */
  #bodyAfterHooks: unknown

  constructor(
    private readonly exchange: Exchange,
    private readonly requestSchema: RequestSchema,
    private readonly validator: BodyValidator,
    private readonly isStrict: boolean,
    /** True for a form, whose error response lists every invalid field. */
    private readonly isForm: boolean,
  ) {}

  /**
   * Applies `badRows: 'skip'`. A row is skipped only if it is invalid under the narrowest projection, which means
   * that it is invalid for every client.
   */
  removeBadRows(tables: ParsedBody['tables']): MaybePromise<void> {
    const { exchange } = this
    const { body } = exchange.request
    const validateRecords = (record: unknown) =>
      bodyValidationFor(this.validator, this.requestSchema.possibleProjections.at(-1)!).validateRecords(
        record,
        this.isStrict,
      )
    const skips = tables.some(({ source }) => source.skipsBadRows)
    return andThen(skips ? skipBadRows(exchange, body, tables, validateRecords) : undefined, () =>
      rememberRowPositions(ImportTracker.of(exchange.request)!, body, tables),
    )
  }

  /**
   * Validates the body, and stores the result in `request.body`.
   *
   * A projection function is called only after the `preHandler` hooks, but those hooks expect a valid body. They
   * therefore get the body under the widest projection for which it is valid. Afterwards, `#applyClientProjection`
   * validates it under the client's real projection.
   */
  run(): MaybePromise<ValidationResult> {
    this.#bodyAfterHooks = this.exchange.request.body
    return this.#tryProjection(0)
  }

  #tryProjection(index: number): MaybePromise<ValidationResult> {
    const { exchange } = this
    const { possibleProjections: projections, hasProjectionTags } = this.requestSchema
    const projected = projections[index]!
    return andThen(this.#validateUnder(projected), (result) => {
      if (result.failure && index + 1 < projections.length) return this.#tryProjection(index + 1)
      exchange.request.body = result.value
      const pendingSnapshot =
        projections.length > 1 && !result.failure ? BodySnapshot.of(result.value) : undefined
      return andThen(pendingSnapshot, (snapshot) => {
        if (hasProjectionTags)
          exchange.setBeforeHandlerStep(() => this.#applyClientProjection(projected, snapshot))
        return result
      })
    })
  }

  #applyClientProjection(
    provisional: ProjectedRequestSchema,
    snapshot: BodySnapshot | undefined,
  ): MaybePromise<void> {
    const { request, projection } = this.exchange
    const projected = this.requestSchema.forProjection(projection)
    if (!snapshot || projected === provisional) return void (request.body = projected.hide(request.body))
    return andThen(this.#validateUnder(projected), ({ value, failure }) =>
      andThen(snapshot.mergeInPlace(request.body, value), (body) => {
        request.body = projected.hide(body)
        if (failure) refuseBody(request, failure)
      }),
    )
  }

  /** A body that cannot be read under a projection is treated like an invalid body. */
  #validateUnder(projected: ProjectedRequestSchema): MaybePromise<ValidationResult> {
    return orElse(
      () =>
        andThen(this.#bodyFor(projected), (candidate) =>
          andThen(this.#hide(projected, candidate.value), (body) =>
            this.#validate(projected, body, candidate),
          ),
        ),
      (error) => {
        if (!((error as ConnegError).statusCode < 500)) throw error
        return { value: projected.hide(this.#bodyAfterHooks), failure: error as Error }
      },
    )
  }

  #hide(projected: ProjectedRequestSchema, body: unknown): MaybePromise<unknown> {
    return this.requestSchema.hasProjectionTags ? runThenYield(() => projected.hide(body)) : body
  }

  #validate(
    projected: ProjectedRequestSchema,
    body: unknown,
    { ambiguities, tables }: BodyCandidate,
  ): MaybePromise<ValidationResult> {
    const { validator, requestSchema } = this
    // A string with `format: binary` describes bytes, and the handler gets those bytes unchanged.
    const isRaw = Buffer.isBuffer(body) && acceptsBytes(projected.shape)
    // If Fastify will run a validator that converts values, as Zod's does, that validator must get the unconverted
    // body.
    const keepsOriginal = isRaw || (!validator.overrideNext && !requestSchema.isJsonSchema)
    const data = isRaw
      ? body.toString('latin1')
      : requestSchema.possibleProjections.length > 1
        ? runInTurns(copyInSteps(body))
        : body
    const validated = andThen(data, (each) =>
      bodyValidationFor(validator, projected).run(each, this.isStrict),
    )
    return andThen(validated, (result) => {
      const { failure } = result
      return andThen(
        keepsOriginal ? body : this.#hide(projected, result.value),
        (value): MaybePromise<ValidationResult> => {
          if (!failure) return { value }
          return andThen(this.#addOtherFieldErrors(projected, body, failure, tables), (all) => {
            const explained =
              Array.isArray(all) && ambiguities ? explainAmbiguities(all, body, ambiguities) : all
            return andThen(this.#addCells(projected, explained, tables), (located) => ({
              value,
              failure: located,
            }))
          })
        },
      )
    })
  }

  /** Adds the other violations of a form. Ajv stops at the first violation, but a page has to show them all. */
  #addOtherFieldErrors(
    projected: ProjectedRequestSchema,
    body: unknown,
    failure: ValidationFailure,
    tables: BodyCandidate['tables'],
  ): MaybePromise<ValidationFailure> {
    if (!this.isForm || !Array.isArray(failure) || !this.requestSchema.isJsonSchema) return failure
    const { errors = defaultLimits.errors } = this.exchange.plan.settings.limits
    const lists = new Set(tables.map((table) => table.body))
    return andThen(bodyValidationFor(this.validator, projected).allViolations(body, lists), (others) =>
      mergeViolations(failure, others, errors),
    )
  }

  /**
   * Adds the table cell to each violation. It searches the original body, because a table recognizes its records by
   * object identity, and a copy for another projection has other objects.
   */
  #addCells(
    projected: ProjectedRequestSchema,
    failure: ValidationFailure,
    tables: BodyCandidate['tables'],
  ): MaybePromise<ValidationFailure> {
    const violations = tables.length > 0 ? violationsOf(failure) : []
    if (violations.length === 0) return failure
    const validateRecords = (record: unknown) =>
      bodyValidationFor(this.validator, projected).validateRecords(record, this.isStrict)
    return andThen(
      withCells(
        violations,
        this.#bodyAfterHooks,
        tables,
        validateRecords,
        this.exchange.plan.settings.limits,
      ),
      (found) => {
        const validation = [...found, ...violationsOfSkipped(this.exchange)]
        return Array.isArray(failure) ? validation : Object.assign(failure, { validation })
      },
    )
  }

  /** Returns the body as it is read under a projection, including the changes that hooks have made. */
  #bodyFor(projected: ProjectedRequestSchema): MaybePromise<BodyCandidate> {
    const parsed = this.exchange.receivedBody?.parsed
    if (!parsed?.reread || projected === parsed.projected)
      return { value: this.#bodyAfterHooks, ambiguities: parsed?.ambiguities, tables: parsed?.tables ?? [] }
    const { readAs, snapshot } = parsed.reread
    return andThen(readAs(projected), ({ value, ambiguities }) =>
      andThen(snapshot.mergeIntoCopy(this.#bodyAfterHooks, value), (rebased) => ({
        value: rebased,
        ambiguities,
        tables: parsed.tables,
      })),
    )
  }
}

function acceptsBytes(shape: Shape): boolean {
  return variantsOf(shape).some((variant) => variant.keywords.format === 'binary' && fits(variant, ''))
}

/** Refuses a body outside Fastify's validation step. Like that step, it respects `attachValidation`. */
function refuseBody(request: FastifyRequest, failure: ValidationFailure): void {
  const error = validationError(failure)
  if (!request.routeOptions.attachValidation) throw error
  request.validationError ??= error as NonNullable<FastifyRequest['validationError']>
}
