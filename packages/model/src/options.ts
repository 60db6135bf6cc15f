import type { Converter, Limits, Serializer } from './contracts.js'
import { connegError } from './errors.js'
import { isKnownCharset } from './media/charset.js'
import { isObject } from './schema/navigate.js'

/** The options about bodies, which `core` and `converters` both take. */
export interface BodyOptions {
  converters?: readonly Converter[]
  serializers?: readonly Serializer[]
  /** Each projection's name, with the names of those that it includes. */
  projections?: Readonly<Record<string, readonly string[]>>
  omitNulls?: boolean
  pretty?: boolean
  /** The charset to try for a body that names none and is not UTF-8. */
  fallbackCharset?: string
  limits?: Partial<Limits>
}

export const defaultLimits: Readonly<Limits> = {
  depth: 128,
  acceptRanges: 128,
  formKeys: 10_000,
  fieldSelectors: 256,
  expandedNodes: 100_000,
}

type Test = (value: unknown) => boolean
export type Rule = readonly [test: Test, expected: string]

export const isName: Test = (value) => typeof value === 'string' && value !== ''
export const isFunction: Test = (value) => typeof value === 'function'
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test)
export const someOf =
  (test: Test): Test =>
  (value) =>
    listOf(test)(value) && (value as unknown[]).length > 0
const isConverter: Test = (value) =>
  isObject(value) &&
  isName(value.name) &&
  someOf(isName)(value.mediaTypes) &&
  (isFunction(value.read) || isFunction(value.write))

export const flag: Rule = [(value) => typeof value === 'boolean', 'true or false']

export const bodyRules = {
  converters: [
    listOf(isConverter),
    'a list of converters, each with a name, mediaTypes and read or write (call a factory: xml(), not xml)',
  ],
  serializers: [
    listOf((value) => isObject(value) && isFunction(value.type) && isFunction(value.write)),
    'a list of { type, write }',
  ],
  projections: [
    (value) => isObject(value) && Object.values(value).every(listOf(isName)),
    'an object whose values are lists of names',
  ],
  fallbackCharset: [
    (value) => typeof value === 'string' && isKnownCharset(value),
    "a known charset, such as 'windows-1252'",
  ],
  limits: [
    (value) =>
      isObject(value) &&
      Object.entries(value).every(
        ([name, limit]) => name in defaultLimits && Number.isInteger(limit) && Number(limit) > 0,
      ),
    `an object of positive integers under ${Object.keys(defaultLimits).join(', ')}`,
  ],
  omitNulls: flag,
  pretty: flag,
} satisfies Record<keyof BodyOptions, Rule>

/** Checks the options that have a rule, and gives those that are set. `where` opens the message of a refusal. */
export function checkOptions<T extends object, K extends keyof T & string>(
  options: T,
  rules: Readonly<Record<K, Rule>>,
  where: string,
): Partial<Pick<T, K>> {
  const checked: Partial<Pick<T, K>> = {}
  for (const name in rules) {
    if (options[name] === undefined) continue
    const [test, expected] = rules[name]
    if (!test(options[name]))
      throw connegError('FST_CONNEG_BAD_OPTION', `${where}: "${name}" must be ${expected}.`)
    checked[name] = options[name]
  }
  return checked
}
