import type { Shape, WriteContext } from '@fastify-conneg/model'
import { ObjectBuilder } from '@fastify-conneg/model/internal/data'
import { anyShape, isObject, memberShape, variantsOf } from '@fastify-conneg/model/internal/schema'
import { OverheadLimit, TextBuilder } from '@fastify-conneg/model/internal/writing'
import {
  elementFormsOf,
  encodeXmlName,
  escapeAttribute,
  keyName,
  layoutOf,
  toNodeText,
  variantFor,
  XmlWriter,
  type OutputPosition,
} from '@fastify-conneg/xml/internal'

type Members = Record<string, unknown>

interface Link {
  rel: string
  attributes: Members
}

const RESOURCE = { local: 'resource', fixed: true }
const END_TAG = '</resource>'
const RESERVED = { elementNames: new Set(['link', 'resource']) }

/** Writes HAL as XML (draft-michaud-xml-hal). */
export function writeHalXml(data: unknown, context: WriteContext): string {
  const writer = XmlWriter.for(context.shape)
  const position = { defaultUri: '', indent: context.pretty ? '\n' : '', overhead: new OverheadLimit(data) }
  return writer.document(() => writeResource(writer, data, context.shape, {}, position), context)
}

function writeResource(
  writer: XmlWriter,
  data: unknown,
  shape: Shape,
  own: Members,
  outer: OutputPosition,
): string {
  const { indent, overhead } = outer
  const position = indent ? { ...outer, indent: `${indent}  ` } : outer
  function embed(rel: string, value: unknown, member: Shape): string {
    const [items, each] = Array.isArray(value) ? [value as unknown[], itemsOf(member)] : [[value], member]
    overhead?.charge(items.length * escapeAttribute(rel).length)
    const xml = new TextBuilder()
    for (const item of items) xml.add(writeResource(writer, item, each, { rel }, position))
    return xml.toString()
  }

  let state = data
  let before = ''
  let after = ''
  if (Array.isArray(data)) [state, after] = [{}, embed('item', data, shape)]
  else if (isObject(data)) {
    const links = linksOf(data._links, position)
    const self = links.findIndex(({ rel }) => rel === 'self')
    if (self >= 0)
      own = Object.assign({ rel: own.rel, ...links.splice(self, 1)[0]!.attributes }, { rel: own.rel })
    before = links
      .map(
        (link) =>
          `${position.indent}<link${attributesOf({ rel: link.rel })}${attributesOf(link.attributes, 'rel')}/>`,
      )
      .join('')

    const kept = new ObjectBuilder()
    for (const key of Object.keys(data)) {
      const value = data[key]
      if (key === '_links' && isObject(value)) continue
      if (key === '_embedded' && isObject(value)) {
        const embedded = memberOf(shape, data, key)
        for (const rel of Object.keys(value)) after += embed(rel, value[rel], memberOf(embedded, value, rel))
      } else if (clashesWithHal(shape, key, own))
        before += writer.member(keyName(key, RESERVED), memberOf(shape, data, key), value, position)
      else kept.set(key, value)
    }
    state = kept.build()
  }

  const xml = writer.element(RESOURCE, isObject(data) ? variantFor(shape, data) : shape, state, outer)
  const nameEnd = `${indent}<resource`.length
  const start = xml.slice(0, nameEnd) + attributesOf(own)
  if (before === '' && after === '') return start + xml.slice(nameEnd)
  const tagEnd = xml.indexOf('>') + 1
  const content = xml.slice(
    tagEnd,
    xml.endsWith(indent + END_TAG) ? -(indent + END_TAG).length : -END_TAG.length,
  )
  return `${start}${xml.slice(nameEnd, tagEnd)}${before}${content}${after}${indent}${END_TAG}`
}

/** Lists each link with its relation. A link that is only a string is used as the `href`. */
function linksOf(links: unknown, { indent, overhead }: OutputPosition): Link[] {
  if (!isObject(links)) return []
  return Object.entries(links).flatMap(([rel, given]) => {
    const targets = [given].flat().filter((target) => target !== null)
    overhead?.charge(targets.length * (indent.length + escapeAttribute(rel).length))
    return targets.map((target) => ({ rel, attributes: isObject(target) ? target : { href: target } }))
  })
}

function attributesOf(members: Members, except?: string): string {
  let xml = ''
  for (const key of Object.keys(members))
    if (members[key] != null && key !== except)
      xml += ` ${encodeXmlName(key)}="${escapeAttribute(toNodeText(members[key]))}"`
  return xml
}

/** Whether a property would be mistaken for a link, an embedded resource, or one of the resource's own attributes. */
function clashesWithHal(shape: Shape, key: string, own: Members): boolean {
  if (shape.kind === 'any') return RESERVED.elementNames.has(key)
  const fields = variantsOf(shape).flatMap((variant) =>
    variant.kind === 'object' ? layoutOf(variant).fields.filter(({ property }) => property.name === key) : [],
  )
  if (fields.length === 0) return RESERVED.elementNames.has(key)
  return fields.some(({ place, name, property }) =>
    place === 'attribute'
      ? !name.uri && (name.local === 'rel' || own[name.local] != null)
      : place === 'element' &&
        elementFormsOf(property.shape, name).some(
          ({ name }) => !name.uri && RESERVED.elementNames.has(name.local),
        ),
  )
}

function memberOf(shape: Shape, object: Members, key: string): Shape {
  const variant = variantFor(shape, object)
  return (variant.kind === 'object' && memberShape(variant, key)) || anyShape
}

function itemsOf(shape: Shape): Shape {
  return variantsOf(shape).find((variant) => variant.kind === 'array')?.items ?? anyShape
}
