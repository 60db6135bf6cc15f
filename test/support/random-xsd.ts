import { schemaFile, XSI } from './xml-schemas.js'

// Generates small random XSDs, with documents that should be valid and documents with one change. This file does not
// know which documents are valid: libxml2 decides that.

const restricted = (base, facets) => `<xs:restriction base="${base}">${facets}</xs:restriction>`
const facet = (name, ...values) => values.map((value) => `<xs:${name} value="${value}"/>`).join('')

/** For each simple type: its definition, valid values, and invalid values. */
// prettier-ignore
const SIMPLE = [
  [restricted('xs:string', ''), ['a b', '', ' x '], []],
  [restricted('xs:string', facet('minLength', 1) + facet('maxLength', 3)), ['a', 'äöü', '😀😀😀'], ['', 'abcd']],
  [restricted('xs:token', facet('enumeration', 'red', 'dark blue')), ['red', ' dark  blue '], ['Red', '']],
  [restricted('xs:string', facet('pattern', '[A-Z]{2}\\d?', '\\i\\c*!')), ['DE', 'DE1', 'a-b!'], ['DE12', ' DE', '1!']],
  [restricted('xs:int', facet('minExclusive', 0) + facet('maxInclusive', 99)), ['1', '+07', '99'], ['0', '100', '1.0', '1e1', '']],
  [restricted('xs:integer', ''), ['12345678901234567890', '-0', '+5'], ['1.5', 'x', '']],
  [restricted('xs:decimal', facet('totalDigits', 5) + facet('fractionDigits', 2)), ['265.00', '.5', '-999.99', '7.'], ['1.234', '123456', '1,5', '1e2']],
  [restricted('xs:double', facet('maxExclusive', 1000)), ['1.5E2', '-3', '0.1'], ['1e3', '0x10', 'one']],
  [restricted('xs:boolean', ''), ['true', '0', '1'], ['True', 'yes', '']],
  [restricted('xs:date', facet('minInclusive', '2020-01-01')), ['2024-02-29', '2024-05-06+02:00'], ['2023-02-29', '2019-12-31', '6.5.2024']],
  [restricted('xs:dateTime', ''), ['2024-05-06T10:00:00', '2024-05-06T10:00:00.120Z'], ['2024-05-06', '2024-05-06T25:00:00']],
  [restricted('xs:duration', ''), ['PT0.5S', '-P1Y2M'], ['P', 'P1S']],
  [restricted('xs:hexBinary', facet('length', 2)), ['0aFF'], ['0a', '0aF', 'wxyz']],
  [restricted('xs:QName', ''), ['t:a', 'o:b'], ['nope:a', 'a b']],
  ['<xs:list itemType="xs:short"/>', ['1 2  3', '', '7'], ['1 x', '70000']],
  ['<xs:union memberTypes="xs:date xs:byte"/>', ['2024-05-06', '12'], ['300', 'soon']],
]
const OCCURRENCES = [[1, 1], [1, 1], [1, 1], [0, 1], [0, 1], [0, Infinity], [1, Infinity], [2, 3], [0, 2]] // prettier-ignore
const TYPES = 4

const occurs = ({ min, max }) => ` minOccurs="${min}" maxOccurs="${max === Infinity ? 'unbounded' : max}"`
const flag = (name, value) => (value ? ` ${name}="${value}"` : '')

export function randomXsd(random) {
  const { below, chance, pick } = random
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make)
  const simple = () => below(SIMPLE.length)
  const groups = []

  const locals = [...'abcdefg'].map((name) => {
    const element = { name, isQualified: chance(0.8), isNillable: chance(0.2) }
    if (chance(0.4)) return { ...element, complex: below(TYPES) }
    const type = simple()
    // libxml2 compares a fixed value as text, so only the types with one spelling get one.
    const constraint = chance(0.2) && type !== 13 && (type === 1 || type === 3 ? 'fixed' : 'default')
    return { ...element, simple: type, constraint }
  })
  const headType = chance() ? { simple: simple() } : { complex: below(TYPES) }
  const members = ['h', 'h1', 'h2'].map((name) => ({ name, isQualified: true, ...headType }))
  const head = { ...members[0], members }

  function leaf(index, element) {
    const [min, max] = pick(OCCURRENCES)
    return { element, min: element.complex >= index ? 0 : min, max }
  }

  function particle(index, depth) {
    const [min, max] = depth === 0 && chance(0.6) ? [1, 1] : pick(OCCURRENCES)
    // libxml2 miscounts a wildcard that must occur twice.
    if (depth > 0 && chance(0.07)) return { isWildcard: true, min: min && 1, max: max > 1 ? Infinity : 1 }
    if (depth > 1 || (depth > 0 && chance(0.7))) return leaf(index, chance(0.1) ? head : pick(locals))
    const parts = some(3, () => particle(index, depth + 1))
    return { kind: pick(['sequence', 'choice']), parts, min, max, isNamed: chance(0.2) }
  }

  const types = []
  for (let index = 0; index < TYPES; index++) {
    const attributes = [...'pq']
      .filter(() => chance(0.4))
      .map((name) => ({
        name: name + index,
        simple: simple(),
        isRequired: chance(),
        isQualified: chance(0.2),
      }))
    const own = { index, attributes, isOpen: chance(0.15) }
    const base = index > 0 && chance(0.45) ? pick(types) : undefined
    if (base && chance(0.3)) {
      // A restriction leaves out what is optional in the outermost sequence, and the optional attributes.
      const kept = base.whole.map((each) =>
        each.kind === 'sequence' ? { ...each, parts: each.parts.filter(({ min }) => min > 0) } : each,
      )
      const all = base.all.filter(({ isRequired }) => isRequired)
      types.push({ ...base, index, base, by: 'restriction', attributes: [], all, whole: kept, isOpen: false })
    } else if (base) {
      const canGrow = base.text === undefined && base.whole[0]?.kind !== 'all'
      const added = canGrow ? [particle(index, 0)] : []
      const [all, whole] = [[...base.all, ...attributes], [...base.whole, ...added]] // prettier-ignore
      types.push({ ...base, ...own, base, by: 'extension', added, all, whole })
    } else if (chance(0.15)) types.push({ ...own, all: attributes, whole: [], text: simple() })
    else {
      const parts = locals.filter(() => chance(0.4)).map((each) => ({ ...leaf(index, each), max: 1 }))
      const all = { kind: 'all', min: below(2), max: 1, parts: parts.map((each) => ({ ...each, min: each.min && 1 })) } // prettier-ignore
      const whole = [chance(0.15) ? all : particle(index, 0)]
      types.push({ ...own, all: attributes, whole, isMixed: chance(0.15) })
    }
  }
  const abstractType = chance(0.3) ? types.find(({ base }) => base)?.base : undefined
  const isHeadAbstract = chance()

  const typeName = (each) => (each.complex === undefined ? `S${each.simple}` : `T${each.complex}`)
  const form = ({ isQualified }) => ` form="${isQualified ? '' : 'un'}qualified"`

  function particleText(each) {
    const { element, kind, parts } = each
    if (each.isWildcard) return `<xs:any namespace="##other" processContents="skip"${occurs(each)}/>`
    if (element === head) return `<xs:element ref="h"${occurs(each)}/>`
    if (element) {
      const value = element.constraint ? ` ${element.constraint}="${SIMPLE[element.simple][1][0]}"` : ''
      const more = form(element) + flag('nillable', element.isNillable) + value + occurs(each)
      return `<xs:element name="${element.name}" type="${typeName(element)}"${more}/>`
    }
    const inner = parts.map(particleText).join('')
    if (!each.isNamed) return `<xs:${kind}${occurs(each)}>${inner}</xs:${kind}>`
    groups.push(`<xs:group name="G${groups.length}"><xs:${kind}>${inner}</xs:${kind}></xs:group>`)
    return `<xs:group ref="G${groups.length - 1}"${occurs(each)}/>`
  }

  function typeText(type) {
    const { base, by, whole, text } = type
    const model = (by === 'extension' ? type.added : whole).map(particleText)
    const prohibited = by === 'restriction' ? base.all.filter(({ isRequired }) => !isRequired) : []
    const attribute = (each, use) =>
      `<xs:attribute name="${each.name}" type="S${each.simple}" use="${use}"${form(each)}/>`
    let inner = [
      model.length > 1 ? `<xs:sequence>${model.join('')}</xs:sequence>` : model,
      type.attributes.map((each) => attribute(each, each.isRequired ? 'required' : 'optional')),
      prohibited.map((each) => attribute(each, 'prohibited')),
      type.isOpen ? '<xs:anyAttribute namespace="##other" processContents="skip"/>' : '',
    ]
      .flat()
      .join('')
    if (base || text !== undefined) {
      const [content, step] = [text === undefined ? 'complexContent' : 'simpleContent', by ?? 'extension']
      inner = `<xs:${content}><xs:${step} base="${base ? `T${base.index}` : `S${text}`}">${inner}</xs:${step}></xs:${content}>`
    }
    const flags = flag('mixed', type.isMixed) + flag('abstract', type === abstractType)
    return `<xs:complexType name="T${type.index}"${flags}>${inner}</xs:complexType>`
  }

  const definitions = [
    `<xs:element name="root" type="T${TYPES - 1}"/>`,
    `<xs:element name="h" type="${typeName(head)}"${flag('abstract', isHeadAbstract)}/>`,
    '<xs:element name="h1" substitutionGroup="h"/><xs:element name="h2" substitutionGroup="h1"/>',
    ...types.map(typeText),
    ...groups,
    ...SIMPLE.map(([definition], index) => `<xs:simpleType name="S${index}">${definition}</xs:simpleType>`),
  ]
  const root = { name: 'root', isQualified: true, complex: TYPES - 1 }
  return {
    xsd: schemaFile(definitions.join('\n')),
    document: (isChanged) => randomDocument(random, { root, types, abstractType, locals }, isChanged),
  }
}

function randomDocument({ below, chance, pick }, { root, types, abstractType, locals }, isChanged) {
  const nodes = []
  const nameOf = ({ name, isQualified }) => (isQualified ? `t:${name}` : name)
  const derives = (type, from) => type === from || (type.base !== undefined && derives(type.base, from))
  /** Functions that each give one node a value that is invalid for its type. */
  const wrongValues = []

  function valueOf(type, set) {
    set(pick(SIMPLE[type][1]))
    if (SIMPLE[type][2].length > 0) wrongValues.push(() => set(pick(SIMPLE[type][2])))
  }

  function childrenOf(particle, depth) {
    const { min, max, element, kind, parts } = particle
    const count = depth > 2 ? min : Math.min(max, min + below(3))
    return Array.from({ length: count }).flatMap(() => {
      if (particle.isWildcard) return { name: 'o:x', attributes: { 'o:y': '1' }, children: ['free'] }
      if (element) return nodeOf(element.members ? pick(element.members) : element, depth + 1)
      const chosen =
        kind === 'choice' ? [pick(parts)] : kind === 'all' && chance() ? parts.toReversed() : parts
      return chosen.flatMap((part) => childrenOf(part, depth))
    })
  }

  function nodeOf(element, depth) {
    const node = { name: nameOf(element), attributes: {}, children: [] }
    nodes.push(node)
    const declared = types[element.complex]
    const options = types.filter((each) => derives(each, declared) && each !== abstractType)
    const type = declared && (depth > 2 ? options[0] : pick(options))
    if (type !== declared) node.attributes['xsi:type'] = `t:T${type.index}`
    for (const each of type?.all ?? [])
      if (each.isRequired || chance())
        valueOf(each.simple, (value) => (node.attributes[nameOf(each)] = value))
    if (type?.isOpen && chance()) node.attributes['o:extra'] = 'x'
    const text = element.simple ?? type.text
    if (element.isNillable && chance(0.4)) node.attributes['xsi:nil'] = 'true'
    else if (text !== undefined) valueOf(text, (value) => (node.children = [value]))
    else if (depth < 5) node.children = type.whole.flatMap((each) => childrenOf(each, depth))
    if (type?.isMixed && !node.attributes['xsi:nil'])
      node.children.splice(below(node.children.length + 1), 0, 'some words')
    return node
  }

  const top = nodeOf(root, 0)
  const { attributes, children } = pick(nodes)
  const at = below(children.length)
  const changes = [
    () => children.splice(at, 1),
    () => children.splice(at, 0, ...children.slice(at, at + 1)),
    () => children.push(...children.splice(at, 1)),
    () => children.splice(at, 0, nodeOf(pick(locals), 3)),
    () => children.splice(at, 0, { name: 'o:x', attributes: {}, children: [] }),
    () => children.splice(at, 0, 'stray'),
    () => children.splice(0),
    () => delete attributes[pick(Object.keys(attributes))],
    () => (attributes[pick(['z', 'o:z', 'p0', 't:p1'])] = '1'),
    () => (attributes['xsi:nil'] = pick(['true', 'false'])),
    () => (attributes['xsi:type'] = pick([`t:T${below(TYPES)}`, 't:Unknown'])),
    () => pick(wrongValues)?.(),
    () => pick(wrongValues)?.(),
  ]
  if (isChanged) pick(changes)()
  Object.assign(top.attributes, { 'xmlns:t': 'urn:t', 'xmlns:o': 'urn:o', 'xmlns:xsi': XSI })
  return textOf(top)
}

function textOf(node) {
  if (typeof node === 'string') return node
  const attributes = Object.entries(node.attributes).map(([name, value]) => ` ${name}="${value}"`)
  return `<${node.name}${attributes.join('')}>${node.children.map(textOf).join('')}</${node.name}>`
}
