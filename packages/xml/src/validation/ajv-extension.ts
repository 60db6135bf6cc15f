import { toPointer } from '@fastify-conneg/model/internal/data'
import {
  branchByTags,
  isObject,
  mapSubschemas,
  References,
  subschemasOf,
  type AjvExtension,
  type AjvValidate,
  type SchemaNode,
  type TagMismatch,
} from '@fastify-conneg/model/internal/schema'
import type { Violation } from '../datatypes/facets.js'
import { hintsOrNone, mergeXmlKeywords, objectChecksOf, typeCheckOf, type Check } from './checks.js'
import { requiredListChecksOf, unknownPropertyErrorOf } from './properties.js'
import { tagsOfUnion } from './unions.js'

const KEYWORD = 'x-conneg-checks'
const DOCUMENT_KEYWORDS = ['$id', '$schema', 'definitions', '$defs']

/** The part of Ajv's data context that locates the value. */
interface AjvDataContext {
  instancePath: string
  parentDataProperty: string
}

/** Returns the errors of a value, or `undefined` if it is valid. */
type ValidationStep = (value: unknown, context: AjvDataContext) => object[] | undefined

/**
 * Makes Ajv check the rules of the `xml` keyword, for a body in any format. One Ajv keyword runs these steps:
 * - It checks `x-type`, `x-facets`, `x-groups` and `x-any`.
 * - It validates only the branch of a union that the value's tags select, so that no error is about another branch.
 * - It validates the schema behind a `$ref`.
 * In a schema that is generated from an XSD, a `$ref` is compiled only when a body first reaches it. A large XSD has
 * hundreds of types, and a document uses only a few.
 */
export const xmlValidation: AjvExtension = {
  keyword: { keyword: KEYWORD, post: true, modifying: true, errors: true, compile: validatorFor },
  rewrite: (schema, shared, compile) => new SchemaRewriter(schema, shared, compile).rewritten(),
}

function validatorFor(steps: () => readonly ValidationStep[]): AjvValidate {
  const all = steps()
  const validate: AjvValidate = (value, context) => {
    for (const step of all) if ((validate.errors = step(value, context as AjvDataContext))) return false
    return true
  }
  return validate
}

/** Copies a schema, and adds the Ajv keyword of `xmlValidation` wherever the schema needs one of its steps. */
class SchemaRewriter {
  readonly #references: References
  readonly #validators = new Map<unknown, () => AjvValidate>()
  readonly #resolved = new Map<unknown, SchemaNode>()

  constructor(
    private readonly root: SchemaNode,
    shared: Record<string, unknown>,
    private readonly compile: (schema: SchemaNode) => AjvValidate,
  ) {
    this.#references = new References(root, () => shared)
  }

  rewritten(): SchemaNode | undefined {
    const nodes = new Set(this.root.$async ? [] : [this.root])
    let hasRules = false
    for (const node of nodes) {
      if (isObject(node.xml) && hintsOrNone(node).content) return this.#rewrite(this.root)
      hasRules ||= isObject(node.xml) && this.#hasRules(node)
      hasRules ||= this.#unionOf(node) !== undefined
      for (const [, inner] of subschemasOf(node)) nodes.add(inner)
      const target = this.#target(node)
      if (isObject(target)) nodes.add(target)
    }
    if (!hasRules) return undefined
    const schema = this.#rewrite(this.root)
    // A hand-written schema is compiled at once, so that its mistakes show at start-up.
    for (const validator of this.#validators.values()) validator()
    return schema
  }

  #hasRules(node: SchemaNode): boolean {
    return ['x-type', 'x-facets', 'x-groups', 'x-any'].some((member) => member in (node.xml as object))
  }

  #target(node: SchemaNode): unknown {
    return typeof node.$ref === 'string' ? this.#references.targets(node).at(-1) : undefined
  }

  readonly #resolve = (given: unknown): SchemaNode => {
    if (!isObject(given)) return {}
    if (!this.#resolved.has(given)) {
      this.#resolved.set(given, given)
      const target = this.#target(given)
      const inner = isObject(target) && this.#resolve(target)
      if (inner) this.#resolved.set(given, { ...inner, ...given, xml: mergeXmlKeywords(given, inner) })
    }
    return this.#resolved.get(given)!
  }

  #unionOf(node: SchemaNode) {
    const keyword = Array.isArray(node.anyOf) ? 'anyOf' : 'oneOf'
    const options = node[keyword]
    if (!Array.isArray(options) || node.discriminator) return undefined
    const tags = tagsOfUnion(options, this.#resolve)
    return tags && { keyword, options: options as unknown[], tags }
  }

  #rewrite(node: SchemaNode): SchemaNode {
    const target = this.#target(node)
    const union = this.#unionOf(node)
    const dropped = [...DOCUMENT_KEYWORDS, target !== undefined && '$ref', union?.keyword]
    const kept = Object.fromEntries(Object.entries(node).filter(([keyword]) => !dropped.includes(keyword)))
    const copy = mapSubschemas(kept, (inner) => this.#rewrite(inner))
    const errorFor = unknownPropertyErrorOf(node)
    if (errorFor) copy.additionalProperties = { [KEYWORD]: () => [unknownPropertyStep(errorFor)] }
    const lists = requiredListChecksOf(node, this.#resolve)
    if (lists.size > 0) copy.required = (node.required as string[]).filter((key) => !lists.has(key))
    // The step for `x-facets` checks the same pattern, and reports it as written in the XSD.
    if ('patterns' in (hintsOrNone(node).facets ?? {})) delete copy.pattern
    const steps = [...lists.values(), ...this.#checksOf(node)].map(stepOf)
    if (target !== undefined) steps.unshift(this.#stepInto(target))
    if (union) {
      const [find, branches] = [branchByTags(union.tags), union.options.map((each) => this.#stepInto(each))]
      steps.unshift((value, context) => {
        const found = find(value)
        return typeof found === 'number'
          ? branches[found]!(value, context)
          : [tagMismatchError(found, value, context)]
      })
    }
    // The `default` of a fixed value is only for the writer. A body must contain the value.
    if (isObject(node.xml) && hintsOrNone(node).content && isObject(copy.properties))
      for (const property of Object.values(copy.properties)) delete (property as SchemaNode).default
    // The steps are wrapped in a function, because Ajv would search an array for subschemas.
    return steps.length > 0 ? { ...copy, [KEYWORD]: () => steps } : copy
  }

  #checksOf(node: SchemaNode): Check[] {
    if (isObject(node.properties)) return objectChecksOf(node, this.#resolve)
    const { type, facets } = hintsOrNone(node)
    if (type === undefined && facets === undefined) return []
    const whole = this.#resolve(node)
    return whole.type === 'object' ? [] : [typeCheckOf(hintsOrNone(whole))]
  }

  #stepInto(schema: unknown): ValidationStep {
    const validator = this.#validatorOf(schema)
    return (value, context) => {
      const validate = validator()
      return validate(value, context) ? undefined : (validate.errors as object[])
    }
  }

  #validatorOf(given: unknown): () => AjvValidate {
    const schema = this.#resolveAliases(given)
    if (!this.#validators.has(schema)) {
      let validate: AjvValidate | undefined
      const compile = () => this.compile(isObject(schema) ? this.#rewrite(schema) : { allOf: [schema] })
      this.#validators.set(schema, () => (validate ??= compile()))
    }
    return this.#validators.get(schema)!
  }

  /** Follows the schemas that are only a `$ref` to an object's schema, with or without an `xml` keyword. */
  #resolveAliases(given: unknown): unknown {
    const seen = new Set<unknown>()
    let schema = given
    while (isObject(schema) && !seen.has(schema) && this.#resolve(schema).type === 'object') {
      seen.add(schema)
      if (Object.keys(schema).some((keyword) => keyword !== '$ref' && keyword !== 'xml')) break
      schema = this.#target(schema)
    }
    return schema
  }
}

function stepOf(check: Check): ValidationStep {
  return (value, { instancePath }) => {
    const found = check(value)
    if (!found) return undefined
    const { path = '', ...violation } = found
    return [{ instancePath: instancePath + path, ...violation }]
  }
}

/**
 * Ajv runs this step only for an unknown property, so it does not slow down a valid body. The error points to the
 * object.
 */
function unknownPropertyStep(errorFor: (key: string) => Violation): ValidationStep {
  return (_value, { instancePath, parentDataProperty }) => [
    { instancePath: instancePath.slice(0, instancePath.lastIndexOf('/')), ...errorFor(parentDataProperty) },
  ]
}

/** The error that Ajv would give for the tag alone. */
function tagMismatchError(
  { key, allowed }: TagMismatch,
  value: unknown,
  { instancePath }: AjvDataContext,
): object {
  if (key === undefined)
    return { instancePath, keyword: 'type', params: { type: 'object' }, message: 'must be object' }
  if ((value as SchemaNode)[key] === undefined) {
    const message = `must have required property '${key}'`
    return { instancePath, keyword: 'required', params: { missingProperty: key }, message }
  }
  return {
    instancePath: instancePath + toPointer([key]),
    keyword: 'enum',
    params: { allowedValues: allowed },
    message: 'must be equal to one of the allowed values',
  }
}
