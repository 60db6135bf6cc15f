import type { Shape } from '@fastify-conneg/model'
import {
  andThen,
  asLater,
  connegError,
  firstAnswer,
  isObject,
  quote,
  reachableFrom,
  type Later,
  type Variant,
} from '@fastify-conneg/model/internal'
import type { InputView } from '../plan/inputs.js'
import { Coercions, type Loss } from './coercion.js'
import { copyOf } from './snapshot.js'

export type Validate = ((body: unknown, parent?: object) => unknown) & {
  errors?: unknown
  schemaEnv?: unknown
}

export interface Violation {
  instancePath?: string
  message?: string
  [member: string]: unknown
}

export interface Verdict {
  value: unknown
  failure?: Error | Violation[] | undefined
}

/** The app's validator for one schema of a body. */
export interface BodyValidator {
  readonly validate: Validate
  /** Compiles another schema with it. */
  compile(schema: unknown): Validate
  /**
   * The same Ajv set-up without coercion, for the route's schema or another. With `keepsAll`, a first one removes no property.
   * Empty if the app's validator is not Fastify's usual one.
   */
  exact(schema: unknown, keepsAll: boolean): Validate[]
  /** True if the app has keywords of its own, which may change a value. */
  readonly mayModify: boolean
  /** Has Fastify's step of validation take its verdict on `body` from `decide`. Absent if the suite could not arrange that. */
  readonly expect: ((body: unknown, decide: () => Later<Verdict>) => void) | undefined
}

const CONSTRAINTS =
  'format pattern minLength maxLength minimum maximum exclusiveMinimum exclusiveMaximum multipleOf'.split(' ')

/** Has the app's validator judge bodies under one view of their schema. */
export class Judge {
  readonly #schema: unknown
  readonly #validate: Validate
  readonly #leaves = new Map<Variant, Validate | undefined>()
  #exact: Validate[] | undefined

  constructor(
    private readonly validator: BodyValidator,
    private readonly view: InputView,
  ) {
    this.#schema = view.schema()
    this.#validate = this.#schema === undefined ? validator.validate : validator.compile(this.#schema)
  }

  /** The verdict that Fastify would come to. */
  asFastify(body: unknown): Later<Verdict> {
    return run(this.#validate, body)
  }

  /** The same, but a value that fits is not coerced, and none is made of a blank, a null or a text that is no exact number. */
  exactly(body: unknown): Later<Verdict> {
    // Ajv removes properties as it tries a union's branches, also for those that it then rejects.
    const exact = (this.#exact ??= this.validator.exact(this.#schema, hasObjectUnion(this.view.shape)))
    const pass = (validate: Validate) =>
      andThen(run(validate, this.validator.mayModify ? copyOf(body) : body), (verdict) =>
        verdict.failure ? undefined : verdict,
      )
    return andThen(
      firstAnswer(exact.values(), pass),
      (verdict) => verdict ?? this.#coercing(body, exact.at(-1)),
    )
  }

  #coercing(body: unknown, exact: Validate | undefined): Later<Verdict> {
    return andThen(run(this.#validate, copyOf(body)), (coerced) => {
      const coercions = new Coercions((shape, value) => this.#meets(shape, value), exact ? 'sent' : 'made')
      const value = coercions.review(body, coerced.value, [this.view.shape])
      const { losses } = coercions
      const tooLarge = losses.find(
        ({ made }) => typeof made === 'number' && Math.abs(made) > Number.MAX_SAFE_INTEGER,
      )
      if (tooLarge) return { value, failure: unreadable(tooLarge) }
      if (exact) return run(exact, value)
      return { value, failure: coerced.failure ?? (losses.length > 0 ? [wrongType(losses[0]!)] : undefined) }
    })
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
    const verdict = this.#leaves.get(shape)?.(value)
    return verdict !== false && !(isObject(verdict) && verdict.error)
  }
}

/** Runs a validator as Fastify does. */
function run(validate: Validate, body: unknown): Later<Verdict> {
  const parentData = { body }
  const outcome = validate.schemaEnv
    ? validate(body ?? null, { parentData, parentDataProperty: 'body' })
    : validate(body ?? null)
  const failed = (failure: unknown) => ({ value: body, failure: failure as Verdict['failure'] })
  if (outcome === true) return { value: parentData.body }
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

function hasObjectUnion(root: Shape): boolean {
  return [...reachableFrom(root)].some(
    (shape) => shape.kind === 'union' && shape.branches.filter(({ kind }) => kind !== 'scalar').length > 1,
  )
}

function pointerOf({ path }: Loss): string {
  return path.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
}

function wrongType(loss: Loss): Violation {
  const type =
    loss.sent === null && loss.made === null ? 'array' : loss.made === null ? 'null' : typeof loss.made
  return { instancePath: pointerOf(loss), keyword: 'type', params: { type }, message: `must be ${type}` }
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
      extensions: { pointer: `#${pointerOf(loss)}` },
    },
  )
}
