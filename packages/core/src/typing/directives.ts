// `view()`, `redirect()` and `forward()` were released as giving `object`, so a variable that holds one of them must go
// on taking any object. Yet a handler must not get to return any object. Members that all objects have do both:
// - A method's parameter is compared both ways. So the `Object` of `isPrototypeOf` fits `unknown`, and that fits
//   `undefined`, while `Object` does not fit `undefined`.
// - An optional mark on `constructor` keeps other objects from being merged into this type where a handler returns both.
import type { Rows } from './rows.js'

interface Marked<Data, Key> {
  constructor: object & { '~data'?: Data }
  isPrototypeOf(value: Key): boolean
}

/** What `view()`, `redirect()` and `forward()` give. `Data` is what it carries. */
export type DirectiveOf<Data = unknown> =
  Marked<Data, unknown> | (Marked<Data, unknown> & Record<string, unknown>)

/** Takes the directives that carry `Data` or its rows, and no other object. */
export type Carrying<Data> = Marked<Data | Rows<Data>, undefined>

/** The values among what a place expects. */
type Values<Expected> = Exclude<Expected, void | PromiseLike<unknown>>

/** A directive that passes for what its place expects, as it must where only Fastify's own types apply. */
export type DirectiveAs<Expected, Data> = unknown extends Expected
  ? DirectiveOf<Data>
  : [Values<Expected>] extends [never]
    ? DirectiveOf<Data>
    : Values<Expected> & DirectiveOf<Data>

type Demanded<Data> = Data extends null ? Data : keyof Data extends never ? unknown : Data | Rows<Data>

/** What a view may carry in a place that expects `Expected`. Where that describes no data, anything. */
export type ViewData<Expected, Data = Exclude<Values<Expected>, Carrying<unknown>>> = [Data] extends [never]
  ? unknown
  : Demanded<Data>
