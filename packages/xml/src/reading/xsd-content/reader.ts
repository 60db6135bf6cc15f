import type { ObjectShape, Shape } from '@fastify-conneg/model'
import { quote, suggestName } from '@fastify-conneg/model/internal/basics'
import { setMember } from '@fastify-conneg/model/internal/data'
import { CONTAINER_COST, tooDeepError } from '@fastify-conneg/model/internal/reading'
import { xmlHintsOf, XSI_NAMESPACE, type Variant } from '@fastify-conneg/model/internal/schema'
import { holdsQNames } from '../../datatypes/simple-type.js'
import { NOT_SPACE } from '../../mapping/values.js'
import type { Attribute, StartTag } from '../../parsing/tags.js'
import { ELEMENT_TAG } from '../../validation/groups.js'
import type { ReaderBase } from '../generic/reader-base.js'
import { XsdLayout, type ChildSlot } from './layout.js'
import { chooseVariant } from './variants.js'

// The reader for schemas that are generated from an XSD, whose objects have `x-content`. It refuses the errors that
// the data would no longer show: an undeclared node, a wrong order and a repeated element. Missing nodes and invalid
// values are left to the validator, as for any other format.

type Values = Record<string, unknown>

/** The attributes that any element may have (XML Schema part 1, §2.6). */
const XSI_NAMES = ['type', 'nil', 'schemaLocation', 'noNamespaceSchemaLocation']
const QNAME_TYPE = '{http://www.w3.org/2001/XMLSchema}QName'
const isXsi = ({ uri, local }: Attribute) => uri === XSI_NAMESPACE && XSI_NAMES.includes(local)

export function readXsdContent(reader: ReaderBase, tag: StartTag, variants: readonly Variant[]): unknown {
  const { variant, isNil } = chooseVariant(reader, tag, variants)
  if (isNil && (reader.scanner.next(tag) || reader.scanner.characters !== ''))
    reader.refuse(tag, 'is nil, but has content. Remove one of the two')
  if (variant.kind === 'object' && !(isNil && variant.nullable))
    return readObject(reader, tag, variant, isNil)
  const undeclared = tag.attributes.find((attribute) => !isXsi(attribute))
  if (undeclared) refuseAttribute(reader, tag, undeclared.name)
  return isNil ? null : readText(reader, tag, variant)
}

function refuseAttribute(reader: ReaderBase, tag: StartTag, name: string): never {
  reader.refuse(tag, `has the attribute ${quote(name)}, which its type does not declare. Remove it`)
}

function readText(reader: ReaderBase, tag: StartTag, shape: Shape): unknown {
  const child = reader.scanner.next(tag)
  if (child) reader.refuse(child, `stands in ${quote(tag.name)}, which may hold only text. Remove it`)
  const text = reader.scanner.characters || (xmlHintsOf(shape).whenEmpty ?? '')
  if (text !== reader.scanner.characters) {
    reader.chargeText(text, tag.start)
    // The qualified names in a default value are already resolved.
    if (holdsQNames(shape)) return shape.kind === 'array' ? text.split(' ') : text
  }
  return reader.convertText(text, shape, tag.start, tag.scope)
}

function readObject(reader: ReaderBase, tag: StartTag, shape: ObjectShape, isNil: boolean): Values {
  const layout = XsdLayout.of(shape)
  const values: Values = {}
  reader.charge(CONTAINER_COST + layout.tags.length, tag)
  for (const [key, value] of layout.tags) setMember(values, key, value)
  for (const attribute of tag.attributes) {
    const field = layout.attribute(attribute.local, attribute.uri)
    if (field) {
      const value =
        field === layout.xsiNil || reader.convertFieldText(attribute.value, field, attribute.start, tag.scope)
      setMember(values, field.property.name, value)
    } else if (!isXsi(attribute) && !reader.addWildcardAttribute(attribute, layout.anyAttributes, values))
      refuseAttribute(reader, tag, attribute.name)
  }
  if (isNil) return values
  if (layout.text)
    setMember(values, layout.text.property.name, readText(reader, tag, layout.text.property.shape))
  else readChildren(reader, tag, layout, values)
  if (layout.mixed !== undefined) finishMixed(reader, tag, shape, layout.mixed, values)
  return values
}

/**
 * Applies the default value to empty mixed content. Rejects content with the `xsi:type` QName, because the data cannot
 * keep the namespace of its prefix.
 */
function finishMixed(
  reader: ReaderBase,
  tag: StartTag,
  shape: ObjectShape,
  key: string,
  values: Values,
): void {
  const { xsiType: type } = XsdLayout.of(shape)
  if (type && values[type.property.name] === QNAME_TYPE)
    reader.refuse(
      tag,
      'has the xsi:type QName but no type in the XSD, so its value would lose its namespace. Declare the element as xs:QName',
    )
  const { whenEmpty } = xmlHintsOf(shape.properties.get(key)!.shape)
  if (whenEmpty && !Object.hasOwn(values, key))
    setMember(values, key, [reader.chargeText(whenEmpty, tag.start)])
}

function readChildren(reader: ReaderBase, tag: StartTag, layout: XsdLayout, values: Values): void {
  const { scanner } = reader
  let previous: StartTag | undefined
  let position = 0

  function append(key: string, item: unknown): void {
    if (Object.hasOwn(values, key)) return void (values[key] as unknown[]).push(item)
    reader.charge(CONTAINER_COST, tag)
    setMember(values, key, [item])
  }

  function admit(child: StartTag, slot: ChildSlot): void {
    if (!slot.isRepeated && Object.hasOwn(values, slot.key))
      reader.refuse(child, `may stand in ${quote(tag.name)} only once. Remove one`)
    if (layout.isOrdered && slot.position < position)
      reader.refuse(child, `must stand before ${quote(previous!.name)}. Move it`)
    previous = child
    position = slot.position
  }

  for (;;) {
    const child = scanner.next(tag)
    const { characters } = scanner
    if (layout.mixed !== undefined && characters !== '') append(layout.mixed, characters)
    else if (NOT_SPACE.test(characters))
      reader.refuse(
        tag,
        `holds the text ${quote(characters.trim())}, for which its type has no place. Remove it`,
      )
    if (!child) return

    const declared = layout.slotsNamed(child.local).find(({ uri }) => uri === child.uri)
    if (declared) {
      admit(child, declared)
      if (++reader.depth > reader.limits.depth) throw tooDeepError(reader.limits, scanner.place(child.start))
      const value = readXsdContent(reader, child, declared.variants)
      reader.depth--
      if (declared.isRepeated) append(declared.key, value)
      else setMember(values, declared.key, value)
    } else {
      const wildcard = layout.wildcard(child.uri, position) ?? refuseElement(reader, tag, child, layout)
      admit(child, wildcard)
      const xml = reader.readFragment(child, tag)
      append(wildcard.key, wildcard.isTagged ? { [ELEMENT_TAG]: '*', xml } : xml)
    }
  }
}

function refuseElement(reader: ReaderBase, parent: StartTag, tag: StartTag, layout: XsdLayout): never {
  const [sameName] = layout.slotsNamed(tag.local)
  const namespace = (uri: string) => (uri === '' ? 'no namespace' : `the namespace ${quote(uri)}`)
  if (sameName) reader.refuse(tag, `has ${namespace(tag.uri)}, but must have ${namespace(sameName.uri)}`)
  const suggestion = suggestName(tag.local.slice(0, 100), layout.elementNames)
  const remedy = suggestion ? `Use "${suggestion}", or remove it` : 'Remove it'
  reader.refuse(tag, `is not one that ${quote(parent.name)} may hold. ${remedy}`)
}
