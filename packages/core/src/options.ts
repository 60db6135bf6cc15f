import type { Converter, Formats, Limits, Projection, Serializer, Strategy } from './contracts.js'
import { connegError } from './errors.js'
import { isKnownCharset } from './media/charset.js'

/** What a scope declares for the routes that declare nothing themselves. */
export interface Negotiation {
  produces?: Formats
  consumes?: Formats
  projection?: Projection
}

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

export interface CoreOptions extends BodyOptions, Omit<Negotiation, 'projection'> {
  strategies?: readonly Strategy[]
  /** The query parameter of the `'parameter'` strategy. */
  parameter?: string
  /** `'literal'` ranks a browser's `Accept` header like any other. */
  browsers?: 'auto' | 'literal'
}

export type Overrides = Omit<CoreOptions, 'converters'> & Negotiation

/** A scope's options, merged and with their defaults. */
export type Settings = Negotiation &
  Required<Omit<Overrides, keyof Negotiation | 'fallbackCharset' | 'limits'>> & {
    fallbackCharset?: string
    limits: Limits
  }

export const defaultLimits: Readonly<Limits> = {
  depth: 128,
  acceptRanges: 128,
  formKeys: 10_000,
  fieldSelectors: 256,
  expandedNodes: 100_000,
}

export const defaultSettings: Settings = {
  strategies: ['accept'],
  parameter: 'format',
  browsers: 'auto',
  serializers: [],
  projections: {},
  omitNulls: false,
  pretty: false,
  limits: defaultLimits,
}

export function mergeSettings(base: Settings, overrides: Overrides): Settings {
  return { ...base, ...overrides, limits: { ...base.limits, ...overrides.limits } }
}

type Test = (value: unknown) => boolean
type Rule = readonly [test: Test, expected: string]

const isName: Test = (value) => typeof value === 'string' && value !== ''
const isFunction: Test = (value) => typeof value === 'function'
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test)
const someOf =
  (test: Test): Test =>
  (value) =>
    listOf(test)(value) && (value as unknown[]).length > 0
const isConverter: Test = (value) =>
  isRecord(value) &&
  isName(value.name) &&
  someOf(isName)(value.mediaTypes) &&
  (isFunction(value.read) || isFunction(value.write))

const flag: Rule = [(value) => typeof value === 'boolean', 'true or false']
const formats: Rule = [
  (value) => isName(value) || someOf(isName)(value),
  'a name, a media type or a list of them',
]
const strategyNames: unknown[] = ['extension', 'parameter', 'accept', 'content-type']

const rules = {
  produces: formats,
  consumes: formats,
  projection: [(value) => isName(value) || isFunction(value), 'a name or a function'],
  strategies: [
    someOf((value) => strategyNames.includes(value) || isFunction(value)),
    `a list of ${strategyNames.join(', ')} or functions`,
  ],
  parameter: [isName, "a query parameter's name"],
  browsers: [(value) => value === 'auto' || value === 'literal', "'auto' or 'literal'"],
  converters: [
    listOf(isConverter),
    'a list of converters, each with a name, mediaTypes and read or write (call a factory: xml(), not xml)',
  ],
  serializers: [
    listOf((value) => isRecord(value) && isFunction(value.type) && isFunction(value.write)),
    'a list of { type, write }',
  ],
  projections: [
    (value) => isRecord(value) && Object.values(value).every(listOf(isName)),
    'an object whose values are lists of names',
  ],
  fallbackCharset: [
    (value) => typeof value === 'string' && isKnownCharset(value),
    "a known charset, such as 'windows-1252'",
  ],
  limits: [
    (value) =>
      isRecord(value) &&
      Object.entries(value).every(
        ([name, limit]) => name in defaultLimits && Number.isInteger(limit) && Number(limit) > 0,
      ),
    `an object of positive integers under ${Object.keys(defaultLimits).join(', ')}`,
  ],
  omitNulls: flag,
  pretty: flag,
  fields: flag,
  negotiate: flag,
  builtInConverters: flag,
} satisfies Record<string, Rule>

export const bodyOptionNames = [
  'converters',
  'serializers',
  'projections',
  'omitNulls',
  'pretty',
  'fallbackCharset',
  'limits',
] as const

/** Checks the named options, and gives those that are set. `where` opens the message of a refusal. */
export function checkOptions<T extends object, K extends keyof T & keyof typeof rules>(
  options: T,
  names: readonly K[],
  where: string,
): Partial<Pick<T, K>> {
  const checked: Partial<Pick<T, K>> = {}
  for (const name of names) {
    if (options[name] === undefined) continue
    const [test, expected]: Rule = rules[name]
    if (!test(options[name]))
      throw connegError('FST_CONNEG_BAD_OPTION', `${where}: "${name}" must be ${expected}.`)
    checked[name] = options[name]
  }
  return checked
}
