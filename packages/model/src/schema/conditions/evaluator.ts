import { isDeepStrictEqual } from 'node:util'
import { violatedKeyword } from '../bounds.js'
import { isObject } from '../navigate.js'
import type { References, SchemaNode } from '../references.js'

/** `undefined` means that only a full validator could decide. */
export type MatchResult = boolean | undefined

/** These keywords do not affect the result, or are checked elsewhere. */
const IGNORED_KEYWORDS = new Set(
  `title description $id $comment $schema $defs definitions default examples example xml deprecated readOnly writeOnly
   nullable then else discriminator errorMessage pattern minLength maxLength minimum maximum exclusiveMinimum
   exclusiveMaximum multipleOf minItems maxItems minProperties maxProperties`.split(/\s+/),
)
const MAX_DEPTH = 32

/**
 * Checks plain data against the simple schemas that an `if` usually has. It exists because the client has no
 * validator.
 */
export class ConditionEvaluator {
  #depth = 0

  constructor(
    private readonly references: References,
    /** True if strings may still be converted. A string then passes any scalar `type`. */
    private readonly isLenient = false,
  ) {}

  passes(schema: unknown, value: unknown): MatchResult {
    if (!isObject(schema)) return schema !== false
    if (violatedKeyword(schema, value)) return false
    if (this.#depth === MAX_DEPTH) return undefined
    this.#depth++
    const result = all(Object.keys(schema), (keyword) => this.#passesKeyword(schema, keyword, value))
    this.#depth--
    return result
  }

  #passesKeyword(schema: SchemaNode, keyword: string, value: unknown): MatchResult {
    const given = schema[keyword]
    const passes = (each: unknown) => this.passes(each, value)
    switch (keyword) {
      case 'type':
        return (
          (value === null && schema.nullable === true) ||
          [given].flat().some((type) => this.#hasType(type, value))
        )
      case 'const':
        return this.#equals(given, value)
      case 'enum':
        return (given as unknown[]).some((each) => this.#equals(each, value))
      case 'required':
        return !isObject(value) || (given as string[]).every((name) => Object.hasOwn(value, name))
      case 'properties':
        return (
          !isObject(value) ||
          all(
            Object.entries(given as SchemaNode),
            ([name, inner]) => !Object.hasOwn(value, name) || this.passes(inner, value[name]),
          )
        )
      case 'items':
        return (
          !Array.isArray(value) ||
          (isObject(given) ? all(value, (item) => this.passes(given, item)) : undefined)
        )
      case 'contains':
        return !Array.isArray(value) || some(value, (item) => this.passes(given, item))
      case 'not':
        return not(passes(given))
      case 'allOf':
        return all(given as unknown[], passes)
      case 'anyOf':
        return some(given as unknown[], passes)
      case 'oneOf': {
        const results = (given as unknown[]).map(passes)
        return results.includes(undefined) ? undefined : results.filter(Boolean).length === 1
      }
      case 'if': {
        const holds = passes(given)
        return holds === undefined ? undefined : passes(holds ? schema.then : schema.else)
      }
      case '$ref':
        return all(this.references.targets(schema), passes)
      default:
        return IGNORED_KEYWORDS.has(keyword) || keyword.startsWith('x-') || undefined
    }
  }

  #hasType(type: unknown, value: unknown): boolean {
    if (typeof value === 'string' && this.isLenient) return type !== 'object' && type !== 'array'
    if (type === 'integer') return Number.isInteger(value)
    return type === (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value)
  }

  #equals(listed: unknown, value: unknown): boolean {
    return (
      listed === value || isDeepStrictEqual(listed, value) || (this.isLenient && String(listed) === value)
    )
  }
}

function not(result: MatchResult): MatchResult {
  return result === undefined ? undefined : !result
}

function all<T>(items: readonly T[], test: (item: T) => MatchResult): MatchResult {
  let result: MatchResult = true
  for (const item of items) {
    const each = test(item)
    if (each === false) return false
    result &&= each
  }
  return result
}

function some<T>(items: readonly T[], test: (item: T) => MatchResult): MatchResult {
  return not(all(items, (item) => not(test(item))))
}
