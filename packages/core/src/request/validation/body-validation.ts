import type { Shape } from '@fastify-conneg/model'
import {
  andThen,
  connegError,
  quote,
  runInTurns,
  toMaybePromise,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import { toPointer, toPointerFragment } from '@fastify-conneg/model/internal/data'
import { isObject, reachableFrom, type Variant } from '@fastify-conneg/model/internal/schema'
import { hasDecimals } from '@fastify-conneg/model/internal/shaping'
import type { ProjectedRequestSchema } from '../../plan/request-schemas.js'
import { CoercionReview, type LossyCoercion } from './coercion.js'
import { readDecimals } from './decimals.js'
import { copyInSteps, deepCopy } from './snapshot.js'
import { TruncatedBody } from './truncated-body.js'
import { mergeViolations, violationsOf, type ValidationFailure, type Violation } from './violations.js'

export type Validate = ((body: unknown, parent?: object) => unknown) & {
  errors?: unknown
  schemaEnv?: unknown
}

export interface ValidationResult {
  value: unknown
  failure?: ValidationFailure | undefined
}

/** The app's validator for one body schema, and the variants of it that the suite needs. */
export interface BodyValidator {
  readonly validate: Validate
  /** Compiles another schema with the same validator compiler. */
  compile(schema: unknown): Validate
  /**
   * Compiles the route's schema, or `schema` if given, with the app's Ajv options but without coercion. With
   * `keepsProperties`, the list starts with an extra validator that removes no property. The list is empty if the app
   * does not use Fastify's default validator.
   */
  compileStrict(schema: unknown, keepsProperties: boolean): Validate[]
  /**
   * Compiles a validator that does not coerce and that reports all violations. Returns `undefined` if the app does
   * not use Fastify's default validator.
   */
  compileAllErrors(schema: unknown): Validate | undefined
  /** True if the app has custom Ajv keywords or plugins, which may change a value. */
  readonly mayModify: boolean
  /**
   * Makes Fastify's validation step call `validate` for this `body` and use its result. It is `undefined` if the
   * suite could not wrap the validator.
   */
  readonly overrideNext: ((body: unknown, validate: () => MaybePromise<ValidationResult>) => void) | undefined
}

const CONSTRAINTS =
  'format pattern minLength maxLength minimum maximum exclusiveMinimum exclusiveMaximum multipleOf'.split(' ')

const validations = new WeakMap<BodyValidator, Map<ProjectedRequestSchema, BodyValidation>>()

export function bodyValidationFor(
  validator: BodyValidator,
  projected: ProjectedRequestSchema,
): BodyValidation {
  let validation = validations.get(validator)?.get(projected)
  if (!validation) {
    validation = new BodyValidation(validator, projected)
    validations.set(
      validator,
      (validations.get(validator) ?? new Map<ProjectedRequestSchema, BodyValidation>()).set(
        projected,
        validation,
      ),
    )
  }
  return validation
}

/**
 * Runs the app's validator on bodies, for one schema under one projection. Requests share an instance, which caches
 * the compiled validators.
 */
class BodyValidation {
  readonly #schema: unknown
  readonly #validate: Validate
  readonly #scalarValidators = new Map<Variant, Validate | undefined>()
  readonly #checksDecimals: boolean
  #strictValidators: Validate[] | undefined
  #hasTuples: boolean | undefined
  #allErrorsValidator: { validate: Validate | undefined } | undefined

  constructor(
    private readonly validator: BodyValidator,
    private readonly projected: ProjectedRequestSchema,
  ) {
    this.#schema = projected.schema(validator.validate.schemaEnv !== undefined)
    this.#validate = this.#schema === undefined ? validator.validate : validator.compile(this.#schema)
    this.#checksDecimals =
      hasDecimals(projected.shape) && !(projected.isJsonSchema && knowsDecimalFormat(validator))
  }

  /**
   * Validates a body as Fastify would. With `isStrict`, fewer values are coerced: a value that already matches is
   * not coerced, and neither is a blank, a null or a string that is not an exact number.
   */
  run(body: unknown, isStrict: boolean): MaybePromise<ValidationResult> {
    const { shape, isJsonSchema } = this.projected
    if (isStrict && !this.#checksDecimals) return this.#validateStrictly(body, 0)
    if (!hasDecimals(shape)) return runValidator(this.#validate, body)
    const { value, invalid, rounded } = readDecimals(body, shape, !isJsonSchema)
    // A validator that coerces types would convert a rounded number to a string.
    if (rounded.length > 0 && isJsonSchema && !isStrict) return { value, failure: rounded }
    const result = isStrict ? this.#validateStrictly(value, 0) : runValidator(this.#validate, value)
    if (!this.#checksDecimals || invalid.length === 0) return result
    return andThen(result, (own) => {
      const others = own.failure ?? []
      return Array.isArray(others) ? { value, failure: [...others, ...invalid] } : own
    })
  }

  #validateStrictly(body: unknown, pass: number): MaybePromise<ValidationResult> {
    // Ajv removes properties while it tries the branches of a union, even for branches that it then rejects.
    const strict = (this.#strictValidators ??= this.validator.compileStrict(
      this.#schema,
      hasObjectUnion(this.projected.shape),
    ))
    if (pass === strict.length) {
      const { shape } = this.projected
      const hasUnreadDecimals = hasDecimals(shape) && !this.#checksDecimals
      return this.#validateWithCoercion(
        hasUnreadDecimals ? readDecimals(body, shape, false).value : body,
        strict.at(-1),
      )
    }
    const data = this.validator.mayModify ? runInTurns(copyInSteps(body)) : body
    return andThen(
      andThen(data, (each) => runValidator(strict[pass]!, each)),
      (outcome) => (outcome.failure ? this.#validateStrictly(body, pass + 1) : outcome),
    )
  }

  /** Returns all violations of a body that was built to hold only one record of a table, or a few records. */
  validateRecords(given: unknown, isStrict: boolean): MaybePromise<readonly Violation[]> {
    const { shape, hide } = this.projected
    // A tuple item that is moved to another index would be validated against the wrong schema.
    this.#hasTuples ??= [...reachableFrom(shape)].some(
      (each) =>
        each.kind === 'array' &&
        each.tuple.length > 0 &&
        (each === shape || each.tuple.some(({ kind }) => kind !== 'scalar')),
    )
    if (this.#hasTuples) return []
    return andThen(this.run(deepCopy(hide(given)), isStrict), ({ value, failure }) =>
      failure
        ? andThen(this.allViolations(value), (all) => mergeViolations(violationsOf(failure), all, Infinity))
        : [],
    )
  }

  /** Returns all violations that Ajv finds in an invalid body. The lists in `omitted` are not checked. */
  allViolations(body: unknown, omitted?: ReadonlySet<unknown>): MaybePromise<Violation[]> {
    // For a union, Ajv would list the violations of every branch.
    const { validate } = (this.#allErrorsValidator ??= {
      validate: hasObjectUnion(this.projected.shape)
        ? undefined
        : this.validator.compileAllErrors(this.#schema),
    })
    const truncated = validate && new TruncatedBody(body, omitted)
    if (!truncated?.isUsable) return []
    return andThen(runValidator(validate!, truncated.value), ({ failure }) =>
      violationsOf(failure).filter(truncated.appliesToOriginal),
    )
  }

  #validateWithCoercion(body: unknown, strict: Validate | undefined): MaybePromise<ValidationResult> {
    const coercions = new CoercionReview(
      (shape, value) => this.#meetsConstraints(shape, value),
      strict ? 'sent' : 'coerced',
    )
    const tried = andThen(runInTurns(copyInSteps(body)), (copy) => runValidator(this.#validate, copy))
    return andThen(tried, (coerced) =>
      andThen(runInTurns(coercions.review(body, coerced.value, [this.projected.shape])), (value) => {
        const { loss, tooLarge } = coercions
        if (tooLarge) return { value, failure: unsafeNumberError(tooLarge) }
        return strict
          ? runValidator(strict, value)
          : { value, failure: coerced.failure ?? (loss && [wrongTypeViolation(loss)]) }
      }),
    )
  }

  #meetsConstraints(shape: Variant, value: unknown): boolean {
    if (!this.#scalarValidators.has(shape)) {
      const { keywords } = shape
      const limits = CONSTRAINTS.filter((name) => name in keywords).map(
        (name) => [name, keywords[name]] as const,
      )
      const schema = { type: keywords.type, ...Object.fromEntries(limits) }
      this.#scalarValidators.set(
        shape,
        limits.length > 0 && keywords.type ? this.validator.compile(schema) : undefined,
      )
    }
    const outcome = this.#scalarValidators.get(shape)?.(value)
    return outcome !== false && !(isObject(outcome) && outcome.error)
  }
}

/** Runs a validator as Fastify does. */
function runValidator(validate: Validate, body: unknown): MaybePromise<ValidationResult> {
  const parentData = { body }
  const outcome = validate.schemaEnv
    ? validate(body ?? null, { parentData, parentDataProperty: 'body' })
    : validate(body ?? null)
  if (outcome === true) return { value: parentData.body }
  const failed = (failure: unknown) => ({ value: body, failure: failure as ValidationResult['failure'] })
  if (outcome === false) return failed(validate.errors ?? [])
  const pending = toMaybePromise(outcome)
  if (pending instanceof Promise)
    return pending.then(
      (result) => (result === false ? failed(validate.errors ?? []) : { value: parentData.body }),
      failed,
    )
  if (!isObject(outcome)) return { value: body }
  return outcome.error ? failed(outcome.error) : { value: 'value' in outcome ? outcome.value : body }
}

/**
 * Whether a JSON Schema validator checks `format: 'decimal'`. Some validators accept any string for an unknown format.
 */
function knowsDecimalFormat(validator: BodyValidator): boolean {
  try {
    const result = runValidator(validator.compile({ type: 'string', format: 'decimal' }), 'not a number')
    return !(result instanceof Promise) && result.failure !== undefined
  } catch {
    // TypeBox 0.34 compiles only its own schemas, and refuses every value of an unknown format.
    return true
  }
}

function hasObjectUnion(root: Shape): boolean {
  return [...reachableFrom(root)].some(
    (shape) => shape.kind === 'union' && shape.branches.filter(({ kind }) => kind !== 'scalar').length > 1,
  )
}

function wrongTypeViolation(loss: LossyCoercion): Violation {
  const type =
    loss.sent === null && loss.coerced === null
      ? 'array'
      : loss.coerced === null
        ? 'null'
        : typeof loss.coerced
  return { instancePath: toPointer(loss.path), keyword: 'type', params: { type }, message: `must be ${type}` }
}

function unsafeNumberError(loss: LossyCoercion): Error {
  const place = loss.path.length > 0 ? `at ${quote(loss.path.join('.'))}` : 'that is the body'
  const cause = Number.isFinite(loss.coerced)
    ? 'is too large to be read exactly. Numbers past 2^53 need a string in the schema'
    : 'is not finite. Send a finite number'
  return connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(String(loss.sent))} ${place} ${cause}.`,
    {
      extensions: { pointer: toPointerFragment(loss.path) },
    },
  )
}
