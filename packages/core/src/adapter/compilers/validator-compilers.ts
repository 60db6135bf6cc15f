import { suggestName, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { DECIMAL_FORMAT } from '@fastify-conneg/model/internal/data'
import { isJsonSchema, withNonEnumerable, type AjvExtension } from '@fastify-conneg/model/internal/schema'
import type { FastifyInstance } from 'fastify'
import { otherSchemasOf } from '../../plan/declarations.js'
import type { Route } from '../../plan/route.js'
import type { BodyValidator, Validate, ValidationResult } from '../../request/validation/body-validation.js'
import type { ValidatorOf } from '../../request/validation/validate-body.js'
import { extendedCompiler } from './ajv-extension.js'
import { factoriesOf, setFactory } from './compiler-factories.js'
import { PendingValidations } from './pending-validations.js'

interface Definition {
  schema: unknown
  httpPart?: string
}

type Compile = (definition: Definition) => Validate

interface AjvOptions {
  customOptions?: Record<string, unknown>
  plugins?: unknown[]
  onCreate?: unknown
  mode?: string
}

type Factory = (sharedSchemas: Record<string, unknown>, options: AjvOptions) => Compile

/** The Ajv set-up of a compiler that Fastify's default factory has built. */
interface DefaultAjvSetup {
  options: AjvOptions
  /** Builds a compiler with the same set-up, but with some Ajv options changed. */
  with(changed: object): Compile
}

const KEYWORDS = ['xml', 'x-projections', 'x-rows', 'x-cell-format']

const ourFactories = new WeakSet<Factory>()
const ourCompilers = new WeakSet<object>()
const validators = new WeakMap<Validate, BodyValidator>()

/**
 * Wraps the app's validator compilers. The suite can then run its own body validation inside Fastify's validation
 * step.
 */
export class ValidatorCompilers {
  readonly #inheritedSchemaCounts = new WeakMap<FastifyInstance, number>()
  readonly #wrappers = new WeakMap<Compile, Compile>()
  readonly #prepared = new WeakSet<FastifyInstance>()

  constructor(
    private readonly app: FastifyInstance,
    private readonly extension: () => AjvExtension | undefined,
  ) {
    app.addHook('onRegister', (child) => {
      if (child.validatorCompiler)
        this.#inheritedSchemaCounts.set(child, Object.keys(child.getSchemas()).length)
    })
  }

  /** Runs after every `onRoute` hook. */
  setUpRoute(route: Route): void {
    const { options, scope } = route
    const own = options.validatorCompiler as Compile | undefined
    const hasBody = options.schema?.body !== undefined && options.negotiate !== false
    if (!own && !scope.validatorCompiler) {
      if (hasBody || otherSchemasOf(route).length > 0) this.wrapFactory(scope)
    } else if (hasBody && !(own && ourCompilers.has(own)) && (own ?? this.#keepsCompiler(scope))) {
      const compile = wrapCompiler((definition) => (own ?? (scope.validatorCompiler as Compile))(definition))
      ourCompilers.add(compile)
      Object.assign(options, { validatorCompiler: compile })
    }
  }

  /**
   * Wraps a scope's validator factory, so that it accepts the suite's keywords. Ajv's strict mode would reject them.
   */
  wrapFactory(scope: FastifyInstance): void {
    if (this.#prepared.has(scope) || scope.validatorCompiler) return
    this.#prepared.add(scope)
    const factory = factoriesOf(scope).buildValidator as Factory | undefined
    if (!factory || ourFactories.has(factory)) return
    const buildValidator: Factory = (sharedSchemas, given) => {
      const isDefaultAjv = factory.name === 'buildCompilerFromPool' && given.mode !== 'JTD'
      const options = isDefaultAjv ? withDecimalFormat(given) : given
      const shared = withNonEnumerable(sharedSchemas, KEYWORDS, true) as typeof sharedSchemas
      const build = (each: AjvOptions, compile = factory(shared, each)): Compile => {
        const extended = extendedCompiler(this.extension, sharedSchemas, each, (customOptions) => {
          const compileExtended = factory(shared, { ...each, customOptions })
          return (schema) => compileExtended({ schema: withNonEnumerable(schema, KEYWORDS) })
        })
        const compileWithKeywords = ({ schema, ...rest }: Definition) =>
          withSpellingHint(
            () =>
              (isDefaultAjv ? extended(schema) : undefined) ??
              compile({
                ...rest,
                schema: isJsonSchema(schema) ? withNonEnumerable(schema, KEYWORDS) : schema,
              }),
          )
        return Object.assign(compileWithKeywords, compile)
      }

      // The app's own Ajv has checked the schemas, and each further instance would compile the meta-schema again.
      const buildWith = (changed: object) =>
        build({ ...options, customOptions: { ...options.customOptions, validateSchema: false, ...changed } })
      // Scopes that share a compiler from Fastify's pool also share its wrapper.
      const own = factory(shared, options)
      if (!this.#wrappers.has(own))
        this.#wrappers.set(
          own,
          wrapCompiler(build(options, own), isDefaultAjv ? { options, with: buildWith } : undefined),
        )
      return this.#wrappers.get(own)!
    }
    ourFactories.add(buildValidator)
    setFactory(scope, { buildValidator })
  }

  /** Fastify replaces an inherited compiler with its default one once a schema is added to the scope. */
  #keepsCompiler(scope: FastifyInstance): boolean {
    const parent = Object.getPrototypeOf(scope) as FastifyInstance
    const inherited = scope === this.app ? undefined : this.#inheritedSchemaCounts.get(scope)
    if (inherited === undefined || scope.validatorCompiler !== parent.validatorCompiler) return true
    return inherited === Object.keys(scope.getSchemas()).length
  }
}

/** Adds the `decimal` format. The app can override it in its Ajv options, in an Ajv plugin or in `onCreate`. */
function withDecimalFormat(options: AjvOptions): AjvOptions {
  const formats = { decimal: DECIMAL_FORMAT, ...(options.customOptions?.formats as object | undefined) }
  return { ...options, customOptions: { ...options.customOptions, formats } }
}

/**
 * Adds "Did you mean" to Ajv's error, because its strict mode finds a misspelt keyword before the suite's checks run.
 */
function withSpellingHint(compile: () => Validate): Validate {
  try {
    return compile()
  } catch (error) {
    const unknown =
      error instanceof Error ? /unknown keyword: "([^"]+)"$/.exec(error.message)?.[1] : undefined
    const likely = unknown && suggestName(unknown, [...KEYWORDS, 'writeOnly'])
    if (likely) (error as Error).message += `. Did you mean "${likely}"?`
    throw error
  }
}

/** Wraps a compiler. Its body validators run the suite's pending validation for a body, if there is one. */
function wrapCompiler(compile: Compile, defaultAjv?: DefaultAjvSetup): Compile {
  const wrapper: Compile = (definition) => {
    const validate = compile(definition)
    if (definition.httpPart !== 'body' || typeof validate !== 'function') return validate
    const pending = new PendingValidations()
    function wrappedValidate(this: unknown, ...parameters: Parameters<Validate>) {
      const runValidation = pending.take(parameters[0])
      return runValidation ? toFastifyResult(runValidation()) : validate.apply(this, parameters)
    }
    // Fastify and apps read `errors` and `schema` from a validator.
    Object.setPrototypeOf(wrappedValidate, validate)
    validators.set(
      wrappedValidate,
      createBodyValidator(validate, compile, definition, defaultAjv, (body, runValidation) =>
        pending.add(body, runValidation),
      ),
    )
    return wrappedValidate
  }
  return Object.assign(wrapper, compile)
}

/** Converts a validation result to the form that Fastify expects from a validator. */
function toFastifyResult(result: MaybePromise<ValidationResult>): unknown {
  if (!(result instanceof Promise)) return result.failure ? { error: result.failure } : true
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
  return result.then(({ failure }) => (failure ? Promise.reject(failure) : true))
}

function createBodyValidator(
  validate: Validate,
  compile: Compile,
  definition: Definition,
  defaultAjv: DefaultAjvSetup | undefined,
  overrideNext: BodyValidator['overrideNext'],
): BodyValidator {
  const { customOptions = {}, plugins = [], onCreate } = defaultAjv?.options ?? {}
  return {
    validate,
    overrideNext,
    mayModify: plugins.length > 0 || onCreate !== undefined || customOptions.keywords !== undefined,
    compile: (schema) => compile({ ...definition, schema }),
    compileAllErrors: (schema = definition.schema) =>
      defaultAjv?.with({ coerceTypes: false, logger: false, allErrors: true })({ ...definition, schema }),
    compileStrict(schema = definition.schema, keepsProperties) {
      if (!defaultAjv) return []
      const strict = { coerceTypes: false, logger: false }
      const removesOnlyRefused = (customOptions.removeAdditional ?? true) === true
      const setUps =
        keepsProperties && removesOnlyRefused ? [{ ...strict, removeAdditional: false }, strict] : [strict]
      return setUps.map((changed) => defaultAjv.with(changed)({ ...definition, schema }))
    },
  }
}

export const validatorOf: ValidatorOf = (request, { key, modelled }) => {
  const compiled = request.getValidationFunction('body') as unknown as Validate & Record<string, Validate>
  const validate = key === undefined ? compiled : compiled[key]!
  if (!validators.has(validate)) {
    const { server, method, url } = request
    const definition = { schema: modelled.schema, httpPart: 'body', method, url }
    validators.set(
      validate,
      createBodyValidator(validate, server.validatorCompiler as Compile, definition, undefined, undefined),
    )
  }
  // Fastify looks a type up in `content` by its name, and older versions need the exact spelling.
  const willRun = key === undefined || request.headers['content-type']?.split(';', 1)[0] === key
  return { validator: validators.get(validate)!, willRun }
}
