import { FastifyRules, hasOwnWriterKeywords, needsOwnWriter } from '@fastify-conneg/model/internal/shaping'
import type { FastifyInstance } from 'fastify'
import { declaredProduces } from '../../plan/declarations.js'
import type { Planner } from '../../plan/planner.js'
import type { Route } from '../../plan/route.js'
import { isFastifySerializerCompiler } from '../fastify-heuristics.js'
import { factoriesOf, setFactory } from './compiler-factories.js'

interface Definition {
  schema: unknown
  method: string | readonly string[]
  url: string
}

interface SerializerOptions {
  largeArrayMechanism?: string
  ajv?: { formats?: object; strict?: unknown }
}

type Serialize = (value: unknown) => string
type Compile = (definition: Definition) => Serialize
type Schemas = Record<string, unknown>
type Factory = (sharedSchemas: Schemas, options?: SerializerOptions) => Compile

const CHECKED = 'fastify-conneg-checked'

const keyOf = (method: Definition['method'], url: string) => `${[method].flat().join()} ${url}`

/** The response schemas of a route, and the shared schemas that they may refer to. */
const schemasOf = ({ options, scope }: Route): unknown[] => [
  ...Object.values(options.schema?.response as Schemas),
  ...Object.values(scope.getSchemas()),
]

/**
 * Defers the compiling of Fastify's serializer for routes whose JSON the suite writes. Compiling takes most of an
 * app's start-up time, and never finishes for a large schema whose types share references.
 */
export class SerializerCompilers {
  /** The routes with a response schema, by method and URL. */
  readonly #routes = new Map<string, Route>()
  readonly #prepared = new WeakSet<FastifyInstance>()
  readonly #factories = new WeakSet<Factory>()
  /** Maps each of the suite's compilers to the Fastify compiler that it wraps. */
  readonly #compilers = new WeakMap<object, Compile>()
  /** False until the app's `serializerOpts` have been seen. */
  #filtersLongLists = false
  #rules: FastifyRules | undefined

  constructor(private readonly planner: () => Planner) {}

  /** Runs after every `onRoute` hook. */
  setUpRoute(route: Route): void {
    const { options, scope } = route
    if (!options.schema?.response || options.serializerCompiler || options.negotiate === false) return
    for (const url of route.urls) this.#routes.set(keyOf(route.methods, url), route)
    if (this.#prepared.has(scope) || scope.serializerCompiler) return
    // Replacing a factory makes Fastify call the app's `bucket` again, so other scopes are left as they are.
    if (this.#hasProduces(route) || schemasOf(route).some(hasOwnWriterKeywords)) this.#wrapFactory(scope)
  }

  #hasProduces(route: Route): boolean {
    return (declaredProduces(route) ?? this.planner().settingsOf(route.scope).produces) !== undefined
  }

  /** The rules of Fastify's own serializer, or `undefined` if the route uses another serializer compiler. */
  rulesFor({ scope, options, isRecorded }: Route): FastifyRules | undefined {
    const given = scope.serializerCompiler as Compile | undefined
    const compile = given && (this.#compilers.get(given) ?? given)
    if (!isRecorded || options.serializerCompiler || !compile || !isFastifySerializerCompiler(compile))
      return undefined
    return (this.#rules ??= new FastifyRules(
      (schema) => compile({ schema, method: 'GET', url: '/' }),
      this.#filtersLongLists,
    ))
  }

  #wrapFactory(scope: FastifyInstance): void {
    this.#prepared.add(scope)
    const factory = factoriesOf(scope).buildSerializer as Factory | undefined
    if (!factory || this.#factories.has(factory)) return
    const buildSerializer: Factory = (sharedSchemas, given) => {
      const appCompiler = factory(sharedSchemas, given)
      if (!isFastifySerializerCompiler(appCompiler)) return appCompiler
      // The Ajv that picks a union's branch prints a warning for a format that it does not know, and for a branch
      // that has `required` but no `type`, which is the usual way to write a choice.
      const formats = { decimal: true, ...given?.ajv?.formats }
      const options = { ...given, ajv: { strictTypes: given?.ajv?.strict ?? false, ...given?.ajv, formats } }
      const compile = factory(sharedSchemas, options)
      this.#filtersLongLists = options.largeArrayMechanism !== 'json-stringify'
      const deferring = this.#deferringCompiler(compile, sharedSchemas, (schemas) =>
        factory(schemas, options),
      )
      this.#compilers.set(deferring, compile)
      return deferring
    }
    this.#factories.add(buildSerializer)
    setFactory(scope, { buildSerializer })
  }

  /** A compiler forgets a shared schema once it has compiled it, so a deferred compilation uses a `fresh` compiler. */
  #deferringCompiler(compile: Compile, shared: Schemas, fresh: (sharedSchemas: Schemas) => Compile): Compile {
    let hasCheckedShared = false
    return (definition) => {
      const route = this.#routes.get(keyOf(definition.method, definition.url))
      // Fastify checks each shared schema, and neither compiles it nor follows its references unless it is used.
      const check = () =>
        fresh({ ...(!hasCheckedShared && shared), [CHECKED]: definition.schema })({
          ...definition,
          schema: {},
        })
      if (!route || !this.#canDefer(definition, route, check)) return compile(definition)
      hasCheckedShared = true
      let serialize: Serialize | undefined
      return (value) => (serialize ??= fresh(shared)(definition))(value)
    }
  }

  /**
   * False for a schema that is invalid or that the suite does not write. Fastify then compiles it and reports any
   * error.
   */
  #canDefer(definition: Definition, route: Route, check: () => unknown): boolean {
    try {
      const { exact, shape } = this.planner().schemas.get(definition.schema, 'output', route.scope).model
      if (!exact || !(this.#hasProduces(route) || needsOwnWriter(shape))) return false
      check()
      return true
    } catch {
      return false
    }
  }
}
