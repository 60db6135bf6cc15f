import type { Shape, WriteContext } from '@fastify-conneg/model'
import { anyShape, isObject, memberShape, setMember, variantsOf } from '@fastify-conneg/model/internal'
import { escapeAttribute } from '../xml/escape.js'
import { layoutOf } from '../xml/layout.js'
import { appearancesOf } from '../xml/mapping.js'
import { encodeName } from '../xml/names.js'
import { textOf } from '../xml/values.js'
import { keyName, variantFor, XmlWriter } from '../xml/writer.js'

type Members = Record<string, unknown>

const RESOURCE = { local: 'resource', fixed: true }
const END_TAG = '</resource>'
const RESERVED = { elementNames: new Set(['link', 'resource']) }

/** HAL's XML form (draft-michaud-xml-hal). */
export function writeHalXml(data: unknown, context: WriteContext): string {
  const writer = XmlWriter.for(context.shape)
  return writer.document(() => resource(writer, data, context.shape, {}, context.pretty ? '\n' : ''), context)
}

function resource(writer: XmlWriter, data: unknown, shape: Shape, own: Members, indent: string): string {
  const position = { defaultUri: '', indent: indent && `${indent}  ` }
  const embed = (rel: string, value: unknown, member: Shape): string =>
    (Array.isArray(value) ? (value as unknown[]) : [value])
      .map((item) =>
        resource(writer, item, Array.isArray(value) ? itemsOf(member) : member, { rel }, position.indent),
      )
      .join('')

  let state = data
  let before = ''
  let after = ''
  if (Array.isArray(data)) [state, after] = [{}, embed('item', data, shape)]
  else if (isObject(data)) {
    const links = linksOf(data._links)
    const self = links.findIndex(({ rel }) => rel === 'self')
    if (self >= 0) own = { ...links.splice(self, 1)[0], rel: own.rel }
    before = links.map((link) => `${position.indent}<link${attributesOf(link)}/>`).join('')

    const kept: Members = (state = {})
    for (const [key, value] of Object.entries(data)) {
      if (key === '_links' && isObject(value)) continue
      if (key === '_embedded' && isObject(value)) {
        const embedded = memberOf(shape, data, key)
        for (const rel of Object.keys(value)) after += embed(rel, value[rel], memberOf(embedded, value, rel))
      } else if (takesHalName(shape, key, own))
        before += writer.member(keyName(key, RESERVED), memberOf(shape, data, key), value, position)
      else setMember(kept, key, value)
    }
  }

  const xml = writer.element(RESOURCE, isObject(data) ? variantFor(shape, data) : shape, state, {
    defaultUri: '',
    indent,
  })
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

/** Each link with its relation. A bare string is taken for the `href`. */
function linksOf(links: unknown): Members[] {
  return Object.entries(isObject(links) ? links : {}).flatMap(([rel, targets]) =>
    [targets]
      .flat()
      .filter((target) => target !== null)
      .map((target) => Object.assign({ rel, ...(isObject(target) ? target : { href: target }) }, { rel })),
  )
}

function attributesOf(members: Members): string {
  return Object.entries(members)
    .map(([key, value]) => (value == null ? '' : ` ${encodeName(key)}="${escapeAttribute(textOf(value))}"`))
    .join('')
}

/** Whether a property would pass for a link, an embedded resource, or one of the resource's own attributes. */
function takesHalName(shape: Shape, key: string, own: Members): boolean {
  const fields = variantsOf(shape).flatMap((variant) =>
    variant.kind === 'object' ? layoutOf(variant).fields.filter(({ property }) => property.name === key) : [],
  )
  if (fields.length === 0) return RESERVED.elementNames.has(key)
  return fields.some(({ place, name, property }) =>
    place === 'attribute'
      ? !name.uri && (name.local === 'rel' || own[name.local] != null)
      : place === 'element' &&
        appearancesOf(property.shape, name).some(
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
