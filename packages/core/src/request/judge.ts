import type { Shape } from '@fastify-conneg/model'
import {
  andThen,
  asLater,
  connegError,
  fragmentOf,
  hasDecimals,
  isObject,
  pointerOf,
  quote,
  reachableFrom,
  runInTurns,
  type Later,
  type Variant,
} from '@fastify-conneg/model/internal'
import type { InputView } from '../plan/inputs.js'
import { Coercions, type Loss } from './coercion.js'
import { readDecimals } from './decimals.js'
import { Excerpt } from './excerpt.js'
import { copyInSteps, copyOf } from './snapshot.js'
import { merged, violationsOf, type Failure, type Violation } from './violations.js'

export type Validate = ((body: unknown, parent?: object) => unknown) & {
  errors?: unknown
  schemaEnv?: unknown
}

export interface Verdict {
  value: unknown
  failure?: Failure | undefined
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
  exact(schema: unknown, keepsAll: boolean): Validate[]
  /**
   * Compiles a validator that does not coerce and that reports all violations. Returns `undefined` if the app does
   * not use Fastify's default validator.
   */
  thorough(schema: unknown): Validate | undefined
  /** True if the app has custom Ajv keywords or plugins, which may change a value. */
  readonly mayModify: boolean
  /**
   * Makes Fastify's validation step call `validate` for this `body` and use its result. It is `undefined` if the
   * suite could not wrap the validator.
   */
  readonly expect: ((body: unknown, decide: () => Later<Verdict>) => void) | undefined
}

const CONSTRAINTS =
  'format pattern minLength maxLength minimum maximum exclusiveMinimum exclusiveMaximum multipleOf'.split(' ')

const judges = new WeakMap<BodyValidator, Map<InputView, Judge>>()

export function judgeOf(validator: BodyValidator, view: InputView): Judge {
  let judge = judges.get(validator)?.get(view)
  if (!judge) {
    judge = new Judge(validator, view)
    judges.set(validator, (judges.get(validator) ?? new Map<InputView, Judge>()).set(view, judge))
  }
  return judge
}

/**
 * Runs the app's validator on bodies, for one schema under one projection. Requests share an instance, which caches
 * the compiled validators.
 */
class Judge {
  readonly #schema: unknown
  readonly #validate: Validate
  readonly #leaves = new Map<Variant, Validate | undefined>()
  readonly #checksDecimals: boolean
  #exact: Validate[] | undefined
  #hasTuples: boolean | undefined
  #thorough: { validate: Validate | undefined } | undefined

  constructor(
    private readonly validator: BodyValidator,
    private readonly view: InputView,
  ) {
    this.#schema = view.schema(validator.validate.schemaEnv !== undefined)
    this.#validate = this.#schema === undefined ? validator.validate : validator.compile(this.#schema)
    this.#checksDecimals = hasDecimals(view.shape) && !(view.isJsonSchema && knowsDecimalFormat(validator))
  }

  /**
   * Validates a body as Fastify would. With `isStrict`, fewer values are coerced: a value that already matches is
   * not coerced, and neither is a blank, a null or a string that is not an exact number.
   */
  verdict(body: unknown, isExact: boolean): Later<Verdict> {
    const { shape, isJsonSchema } = this.view
    if (isExact && !this.#checksDecimals) return this.#exactly(body, 0)
    if (!hasDecimals(shape)) return run(this.#validate, body)
    const { value, invalid, rounded } = readDecimals(body, shape, !isJsonSchema)
    // A validator that coerces would make a string of a rounded number.
    if (rounded.length > 0 && isJsonSchema && !isExact) return { value, failure: rounded }
    const verdict = isExact ? this.#exactly(value, 0) : run(this.#validate, value)
    if (!this.#checksDecimals || invalid.length === 0) return verdict
    return andThen(verdict, (own) => {
      const others = own.failure ?? []
      return Array.isArray(others) ? { value, failure: [...others, ...invalid] } : own
    })
  }

  #exactly(body: unknown, pass: number): Later<Verdict> {
    // Ajv removes properties while it tries the branches of a union, even for branches that it then rejects.
    const exact = (this.#exact ??= this.validator.exact(this.#schema, hasObjectUnion(this.view.shape)))
    if (pass === exact.length) {
      const { shape } = this.view
      const hasUnreadDecimals = hasDecimals(shape) && !this.#checksDecimals
      return this.#coercing(hasUnreadDecimals ? readDecimals(body, shape, false).value : body, exact.at(-1))
    }
    const subject = this.validator.mayModify ? runInTurns(copyInSteps(body)) : body
    return andThen(
      andThen(subject, (each) => run(exact[pass]!, each)),
      (outcome) => (outcome.failure ? this.#exactly(body, pass + 1) : outcome),
    )
  }

  /** Returns all violations of a body that was built to hold only one record of a table, or a few records. */
  inspect(given: unknown, isExact: boolean): Later<readonly Violation[]> {
    const { shape, hide } = this.view
    // A tuple item that is moved to another index would be validated against the wrong schema.
    this.#hasTuples ??= [...reachableFrom(shape)].some(
      (each) =>
        each.kind === 'array' &&
        each.tuple.length > 0 &&
        (each === shape || each.tuple.some(({ kind }) => kind !== 'scalar')),
    )
    if (this.#hasTuples) return []
    return andThen(this.verdict(copyOf(hide(given)), isExact), ({ value, failure }) =>
      failure
        ? andThen(this.everyViolation(value), (all) => merged(violationsOf(failure), all, Infinity))
        : [],
    )
  }

  /** Returns all violations that Ajv finds in an invalid body. The lists in `omitted` are not checked. */
  everyViolation(body: unknown, omitted?: ReadonlySet<unknown>): Later<Violation[]> {
    // For a union, Ajv would list the violations of every branch.
    const { validate } = (this.#thorough ??= {
      validate: hasObjectUnion(this.view.shape) ? undefined : this.validator.thorough(this.#schema),
    })
    const excerpt = validate && new Excerpt(body, omitted)
    if (!excerpt?.isUsable) return []
    return andThen(run(validate!, excerpt.value), ({ failure }) =>
      violationsOf(failure).filter(excerpt.holds),
    )
  }

  #coercing(body: unknown, exact: Validate | undefined): Later<Verdict> {
    const coercions = new Coercions((shape, value) => this.#meets(shape, value), exact ? 'sent' : 'made')
    const tried = andThen(runInTurns(copyInSteps(body)), (copy) => run(this.#validate, copy))
    return andThen(tried, (coerced) =>
      andThen(runInTurns(coercions.review(body, coerced.value, [this.view.shape])), (value) => {
        const { loss, tooLarge } = coercions
        if (tooLarge) return { value, failure: unreadable(tooLarge) }
        return exact ? run(exact, value) : { value, failure: coerced.failure ?? (loss && [wrongType(loss)]) }
      }),
    )
  }

  #meets(shape: Variant, value: unknown): boolean {
    if (!this.#leaves.has(shape)) {
      const { keywords } = shape
      const limits = CONSTRAINTS.filter((name) => name in keywords).map(
        (name) => [name, keywords[name]] as const,
      )
      const schema = { type: keywords.type, ...Object.fromEntries(limits) }
      this.#leaves.set(shape, limits.length > 0 && keywords.type ? this.validator.compile(schema) : undefined)
    }
    const outcome = this.#leaves.get(shape)?.(value)
    return outcome !== false && !(isObject(outcome) && outcome.error)
  }
}

/** Runs a validator as Fastify does. */
function run(validate: Validate, body: unknown): Later<Verdict> {
  const parentData = { body }
  const outcome = validate.schemaEnv
    ? validate(body ?? null, { parentData, parentDataProperty: 'body' })
    : validate(body ?? null)
  if (outcome === true) return { value: parentData.body }
  const failed = (failure: unknown) => ({ value: body, failure: failure as Verdict['failure'] })
  if (outcome === false) return failed(validate.errors ?? [])
  const later = asLater(outcome)
  if (later instanceof Promise)
    return later.then(
      (result) => (result === false ? failed(validate.errors ?? []) : { value: parentData.body }),
      failed,
    )
  if (!isObject(outcome)) return { value: body }
  return outcome.error ? failed(outcome.error) : { value: 'value' in outcome ? outcome.value : body }
}

/** Whether a validator of JSON Schema checks `format: 'decimal'`. Some accept any string under a format that they do not know. */
function knowsDecimalFormat(validator: BodyValidator): boolean {
  try {
    const verdict = run(validator.compile({ type: 'string', format: 'decimal' }), 'not a number')
    return !(verdict instanceof Promise) && verdict.failure !== undefined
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

function wrongType(loss: Loss): Violation {
  const type =
    loss.sent === null && loss.made === null ? 'array' : loss.made === null ? 'null' : typeof loss.made
  return { instancePath: pointerOf(loss.path), keyword: 'type', params: { type }, message: `must be ${type}` }
}

function unreadable(loss: Loss): Error {
  const place = loss.path.length > 0 ? `at ${quote(loss.path.join('.'))}` : 'that is the body'
  const cause = Number.isFinite(loss.made)
    ? 'is too large to be read exactly. Numbers past 2^53 need a string in the schema'
    : 'is not finite. Send a finite number'
  return connegError(
    'FST_CONNEG_INVALID_VALUE',
    `The number ${quote(String(loss.sent))} ${place} ${cause}.`,
    {
      extensions: { pointer: fragmentOf(loss.path) },
    },
  )
}
