import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { tooDeep } from '@fastify-conneg/model/converting'
import {
  CONTAINER_COST,
  hintsOf,
  likelyName,
  quote,
  setMember,
  XSI_NAMESPACE,
  type Variant,
} from '@fastify-conneg/model/internal'
import { holdsQNames } from '../datatypes/simple-type.js'
import type { Attribute, StartTag } from '../tag-names.js'
import { ELEMENT_TAG } from '../validation/groups.js'
import { NOT_SPACE } from '../values.js'
import type { Walk } from '../walk.js'
import { StrictLayout, type Place } from './layout.js'
import { chooseVariant } from './variants.js'

// The reader for schemas that are generated from an XSD, whose objects have `x-content`. It refuses the errors that
// the data would no longer show: an undeclared node, a wrong order and a repeated element. Missing nodes and invalid
// values are left to the validator, as for any other format.

type Values = Record<string, unknown>

/** The attributes that any element may have (XML Schema part 1, §2.6). */
const XSI_NAMES = ['type', 'nil', 'schemaLocation', 'noNamespaceSchemaLocation']
const QNAME_TYPE = '{http://www.w3.org/2001/XMLSchema}QName'
const isXsi = ({ uri, local }: Attribute) => uri === XSI_NAMESPACE && XSI_NAMES.includes(local)

export function readStrict(walk: Walk, tag: StartTag, variants: readonly Variant[]): unknown {
  const { variant, isNil } = chooseVariant(walk, tag, variants)
  if (isNil && (walk.scanner.next(tag) || walk.scanner.characters !== ''))
    walk.refuse(tag, 'is nil, but has content. Remove one of the two')
  if (variant.kind === 'object' && !(isNil && variant.nullable)) return readObject(walk, tag, variant, isNil)
  const stray = tag.attributes.find((attribute) => !isXsi(attribute))
  if (stray) refuseAttribute(walk, tag, stray.name)
  return isNil ? null : readText(walk, tag, variant)
}

function refuseAttribute(walk: Walk, tag: StartTag, name: string): never {
  walk.refuse(tag, `has the attribute ${quote(name)}, which its type does not declare. Remove it`)
}

function readText(walk: Walk, tag: StartTag, shape: Shape): unknown {
  const child = walk.scanner.next(tag)
  if (child) walk.refuse(child, `stands in ${quote(tag.name)}, which may hold only text. Remove it`)
  const text = walk.scanner.characters || (hintsOf(shape).whenEmpty ?? '')
  if (text !== walk.scanner.characters) {
    walk.charged(text, tag.start)
    // The names in a default have their namespaces already.
    if (holdsQNames(shape)) return shape.kind === 'array' ? text.split(' ') : text
  }
  return walk.typed(text, shape, tag.start, tag.scope)
}

function readObject(walk: Walk, tag: StartTag, shape: ObjectShape, isNil: boolean): Values {
  const layout = StrictLayout.of(shape)
  const values: Values = {}
  walk.make(CONTAINER_COST + layout.tags.length, tag)
  for (const [key, value] of layout.tags) setMember(values, key, value)
  for (const attribute of tag.attributes) {
    const field = layout.attribute(attribute.local, attribute.uri)
    if (field) {
      const value = field === layout.nil || walk.simple(attribute.value, field, attribute.start, tag.scope)
      setMember(values, field.property.name, value)
    } else if (!isXsi(attribute) && !walk.anyAttribute(attribute, layout.anyAttributes, values))
      refuseAttribute(walk, tag, attribute.name)
  }
  if (isNil) return values
  if (layout.text)
    setMember(values, layout.text.property.name, readText(walk, tag, layout.text.property.shape))
  else readChildren(walk, tag, layout, values)
  if (layout.mixed !== undefined) finishMixed(walk, tag, shape, layout.mixed, values)
  return values
}

/** Gives empty mixed content its default. Refuses a text that is a qualified name, whose prefix the data cannot keep. */
function finishMixed(walk: Walk, tag: StartTag, shape: ObjectShape, key: string, values: Values): void {
  const { type } = StrictLayout.of(shape)
  if (type && values[type.property.name] === QNAME_TYPE)
    walk.refuse(
      tag,
      'has the xsi:type QName but no type in the XSD, so its value would lose its namespace. Declare the element as xs:QName',
    )
  const { whenEmpty } = hintsOf(shape.properties.get(key)!.shape)
  if (whenEmpty && !Object.hasOwn(values, key)) setMember(values, key, [walk.charged(whenEmpty, tag.start)])
}

function readChildren(walk: Walk, tag: StartTag, layout: StrictLayout, values: Values): void {
  const { scanner } = walk
  let previous: StartTag | undefined
  let position = 0

  function append(key: string, item: unknown): void {
    if (Object.hasOwn(values, key)) return void (values[key] as unknown[]).push(item)
    walk.make(CONTAINER_COST, tag)
    setMember(values, key, [item])
  }

  function admit(child: StartTag, place: Place): void {
    if (!place.isRepeated && Object.hasOwn(values, place.key))
      walk.refuse(child, `may stand in ${quote(tag.name)} only once. Remove one`)
    if (layout.isOrdered && place.position < position)
      walk.refuse(child, `must stand before ${quote(previous!.name)}. Move it`)
    previous = child
    position = place.position
  }

  for (;;) {
    const child = scanner.next(tag)
    const { characters } = scanner
    if (layout.mixed !== undefined && characters !== '') append(layout.mixed, characters)
    else if (NOT_SPACE.test(characters))
      walk.refuse(
        tag,
        `holds the text ${quote(characters.trim())}, for which its type has no place. Remove it`,
      )
    if (!child) return

    const declared = layout.named(child.local).find(({ uri }) => uri === child.uri)
    if (declared) {
      admit(child, declared)
      if (++walk.depth > walk.limits.depth) throw tooDeep(walk.limits, scanner.place(child.start))
      const value = readStrict(walk, child, declared.variants)
      walk.depth--
      if (declared.isRepeated) append(declared.key, value)
      else setMember(values, declared.key, value)
    } else {
      const wildcard = layout.wildcard(child.uri, position) ?? refuseElement(walk, tag, child, layout)
      admit(child, wildcard)
      const xml = walk.fragment(child, tag)
      append(wildcard.key, wildcard.isTagged ? { [ELEMENT_TAG]: '*', xml } : xml)
    }
  }
}

function refuseElement(walk: Walk, parent: StartTag, tag: StartTag, layout: StrictLayout): never {
  const [namesake] = layout.named(tag.local)
  const namespace = (uri: string) => (uri === '' ? 'no namespace' : `the namespace ${quote(uri)}`)
  if (namesake) walk.refuse(tag, `has ${namespace(tag.uri)}, but must have ${namespace(namesake.uri)}`)
  const likely = likelyName(tag.local.slice(0, 100), layout.elementNames)
  const remedy = likely ? `Use "${likely}", or remove it` : 'Remove it'
  walk.refuse(tag, `is not one that ${quote(parent.name)} may hold. ${remedy}`)
}
