import type { BodyOptions, Formats, Limits } from '@fastify-conneg/model'
import {
  bodyRules,
  booleanRule,
  defaultLimits,
  isFunction,
  isName,
  nonEmptyListOf,
  settingRules,
  type BodySettings,
  type OptionRule,
} from '@fastify-conneg/model/internal/basics'
import type { Projection, Strategy } from './option-types.js'

/** A scope's defaults, which apply to the routes that do not set these options themselves. */
export interface Negotiation extends BodySettings {
  produces?: Formats
  consumes?: Formats
  projection?: Projection
}

export interface CoreOptions extends BodyOptions, Pick<Negotiation, 'produces' | 'consumes'> {
  strategies?: readonly Strategy[]
  /** The query parameter of the `'parameter'` strategy. */
  parameter?: string
  /** `'literal'` ranks a browser's `Accept` header like any other. */
  browsers?: 'auto' | 'literal'
}

export type Overrides = Omit<CoreOptions, 'converters'> & Negotiation

/** A scope's options, merged and with their defaults. */
export type Settings = Overrides &
  Required<
    Pick<
      Overrides,
      'strategies' | 'parameter' | 'browsers' | 'serializers' | 'projections' | 'omitNulls' | 'pretty'
    >
  > & { limits: Limits }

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
  const serializers = [...new Set([...(overrides.serializers ?? []), ...base.serializers])]
  return { ...base, ...overrides, serializers, limits: { ...base.limits, ...overrides.limits } }
}

const formats: OptionRule = [
  (value) => isName(value) || nonEmptyListOf(isName)(value),
  'a name, a media type or a list of them',
]
const strategyNames: unknown[] = ['extension', 'parameter', 'accept', 'content-type']

const nameOrFunction: OptionRule = [(value) => isName(value) || isFunction(value), 'a name or a function']

export const negotiationRules = {
  ...settingRules,
  produces: formats,
  consumes: formats,
  projection: nameOrFunction,
}

export const routeRules = {
  ...negotiationRules,
  converters: bodyRules.converters,
  fields: booleanRule,
  streamBody: booleanRule,
  download: nameOrFunction,
  negotiate: booleanRule,
  revision: [isFunction, 'a function'] as OptionRule,
}

export const coreRules = {
  ...bodyRules,
  produces: formats,
  consumes: formats,
  strategies: [
    nonEmptyListOf((value) => strategyNames.includes(value) || isFunction(value)),
    `a list of ${strategyNames.join(', ')} or functions`,
  ],
  parameter: [isName, "a query parameter's name"],
  browsers: [(value) => value === 'auto' || value === 'literal', "'auto' or 'literal'"],
} satisfies Record<keyof CoreOptions, OptionRule>
