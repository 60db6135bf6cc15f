import { DOMParser } from '@xmldom/xmldom'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { get, object } from './support/app.js'
import { addSharedSchemas, schemas, seeded, withValues } from './support/arbitraries.js'
import { documentedApp, documentOf } from './support/openapi.js'

const XML = 'application/xml'
const string = { type: 'string' }
const list = (items, xml = undefined) => ({ type: 'array', items, ...(xml && { xml }) })
const ref = (name, xml = undefined) => ({ $ref: `${name}#`, ...(xml && { xml }) })

/**
 * The paths of the elements and attributes that a document allows, by OpenAPI's rules alone. `/*` ends the path of an
 * element whose content the document leaves open.
 */
function allowedPaths(document, root, depth) {
  const paths = new Set()
  const flatten = (schema) => {
    if (schema.$ref) return flatten(document.components.schemas[schema.$ref.split('/').at(-1)])
    return [schema, ...(schema.allOf ?? []).flatMap(flatten)]
  }
  function visit(schemas, parent, given, settled = []) {
    const parts = schemas.flatMap(flatten)
    const choice = parts
      .map((part) => part.anyOf ?? part.oneOf)
      .find((each) => each && !settled.includes(each))
    if (choice)
      return choice.forEach((each) => visit([...schemas, each], parent, given, [...settled, choice]))
    if (parent.split('/').length > depth + 1) return

    const xml = Object.assign({}, ...parts.map((part) => part.xml).reverse())
    const name = xml.name?.split(':').at(-1) ?? given
    const isList = parts.some(({ type }) => [type].flat().includes('array')) && !xml['x-list']
    if (xml.attribute) return void paths.add(`${parent}/@${name}`)
    const hasElement = isList ? xml.wrapped : !['none', 'text'].includes(xml['x-nodeType'])
    const path = hasElement ? `${parent}/${name}` : parent
    paths.add(path)
    if (parts.every((part) => !part.type && !part.enum) || parts.some((part) => part.additionalProperties))
      paths.add(`${path}/*`)
    for (const { items, properties = {} } of parts) {
      if (isList) for (const item of [items ?? {}].flat()) visit([item], path, xml.wrapped ? name : given)
      for (const [key, property] of Object.entries(properties)) visit([property], path, key)
    }
  }
  visit([root], '', undefined)
  return paths
}

function pathsIn(element, parent = '') {
  const path = `${parent}/${element.localName}`
  const attributes = [...element.attributes].filter(({ name }) => !/^xmlns\b|^xsi:nil$/.test(name))
  const children = [...element.childNodes].filter(({ nodeType }) => nodeType === 1)
  return [
    path,
    ...attributes.map(({ localName }) => `${path}/@${localName}`),
    ...children.flatMap((child) => pathsIn(child, path)),
  ]
}

/** Sends each value as XML. Gives the paths in those responses, and the ones that the document does not allow. */
async function compare(app, schema, values, describe = documentOf) {
  app.get('/:at', { schema: { response: { 200: schema } } }, ({ params }) => values[params.at])
  const document = await describe(app)
  const media = document.paths['/{at}'].get.responses[200].content?.[XML]
  const sent = []
  for (const at of media ? values.keys() : []) {
    const { body, headers } = await get(app, `/${at}`, XML)
    if (headers['content-type']?.startsWith(XML))
      sent.push(...pathsIn(new DOMParser().parseFromString(body, XML).documentElement))
  }
  if (sent.length === 0) return { sent, unknown: [] }
  const allowed = allowedPaths(
    document,
    media.schema,
    Math.max(...sent.map((path) => path.split('/').length)),
  )
  const open = [...allowed].filter((path) => path.endsWith('/*')).map((path) => path.slice(0, -1))
  const isAllowed = (path) => allowed.has(path) || open.some((start) => path.startsWith(start))
  return { sent: [...new Set(sent)], unknown: sent.filter((path) => !isAllowed(path)) }
}

const SHARED = {
  Person: object({ 'full name': string }),
  Cat: object({ lives: { type: 'integer' } }),
  Dog: object({ breed: string }, { xml: { name: 'hound' } }),
  Pet: { oneOf: [ref('Cat'), ref('Dog')] },
  Team: object({ lead: ref('Person', { name: 'chief' }) }),
  People: list(ref('Person')),
  Point: list({ type: 'number' }),
  Nest: list({ anyOf: [string, ref('Nest')] }),
}
const [ada, cat, dog] = [{ 'full name': 'Ada' }, { lives: 9 }, { breed: 'pug' }]

describe.each(['3.0.3', '3.1.0'])('OpenAPI %s names', (version) => {
  test.each([
    ['a name beside a reference', object({ a: ref('Person', { name: 'b' }) }), [{ a: ada }], '/response/b'],
    ['that in a shared schema', ref('Team'), [{ lead: ada }], '/Team/chief/full_x0020_name'],
    ['that on a root', ref('Cat', { name: 'tom' }), [cat], '/tom/lives'],
    ['that on items', list(ref('Cat', { name: 'tom' })), [[cat]], '/items/tom'],
    [
      'a wrapper beside a reference',
      object({ at: ref('Point', { wrapped: true }) }),
      [{ at: [1] }],
      '/response/at/at',
    ],
    [
      "a union's roots",
      { oneOf: [ref('Cat'), ref('Dog'), ref('People')] },
      [cat, dog, [ada]],
      '/People/Person',
    ],
    ['the root of a shared union', ref('Pet'), [cat, dog], '/Pet/lives'],
    ['the root of a union without names', { anyOf: [SHARED.Cat, SHARED.Person] }, [cat, ada], '/response'],
    [
      'a root that may be null',
      { anyOf: [{ type: 'null' }, ref('Cat'), ref('Person')] },
      [cat, ada],
      '/Person',
    ],
    ["a union's items", list({ oneOf: [ref('Cat'), ref('Dog')] }), [[cat, dog]], '/items/item/lives'],
    ['the items of a shared list', ref('People'), [[ada]], '/People/Person'],
    [
      'an escaped attribute',
      object({ '@id': { ...string, xml: { attribute: true } } }),
      [{ '@id': 'a' }],
      '/response/@_x0040_id',
    ],
    ['an escaped shared list', object({ '1st': ref('People') }), [{ '1st': [ada] }], '/response/_x0031_st'],
    [
      'an escaped shared union',
      object({ 'a b': ref('Pet') }),
      [{ 'a b': cat }, { 'a b': dog }],
      '/response/a_x0020_b',
    ],
    ['lists in a list', object({ line: list(ref('Point')) }), [{ line: [[1, 2]] }], '/response/line/item'],
    [
      'a list that holds itself',
      object({ n: ref('Nest') }),
      [{ n: ['a', [['b']]] }],
      '/response/n/item/item',
    ],
  ])('%s', async (_name, schema, values, path) => {
    const app = await documentedApp({}, { version })
    for (const [$id, shared] of Object.entries(SHARED)) app.addSchema({ $id, ...structuredClone(shared) })
    const { sent, unknown } = await compare(app, structuredClone(schema), values)
    expect(sent).toContain(path)
    expect(unknown).toEqual([])
  })

  test('every element and attribute of responses under random schemas', async () => {
    let compared = 0
    const property = fc.asyncProperty(
      withValues(schemas({ mappings: true })),
      async ({ schema, samples }) => {
        const app = await documentedApp({}, { version })
        addSharedSchemas(app)
        const { sent, unknown } = await compare(app, schema, samples, async () =>
          (await app.ready()).swagger(),
        )
        expect(unknown).toEqual([])
        compared += sent.length
      },
    )
    await fc.assert(property, seeded(60))
    expect(compared).toBeGreaterThan(100)
  })
})

test('a route without XML keeps its schema', async () => {
  const app = await documentedApp()
  const schema = object({ 'a b': list(list(string)) })
  app.get('/', { produces: 'json', schema: { response: { 200: structuredClone(schema) } } }, () => ({}))
  expect((await documentOf(app)).paths['/'].get.responses[200].content).toEqual({
    'application/json': { schema },
  })
})

test('Swagger 2 gets the names inside a body', async () => {
  const app = await documentedApp({}, { version: '2.0' })
  app.addSchema({ $id: 'Cat', ...SHARED.Cat })
  const schema = object({ 'a b': string, pet: ref('Cat', { name: 'tom' }) })
  app.get('/', { schema: { response: { 200: schema } } }, () => ({}))
  expect((await documentOf(app)).paths['/'].get.responses[200].schema.properties).toMatchObject({
    'a b': { xml: { name: 'a_x0020_b' } },
    pet: { xml: { name: 'tom' } },
  })
})
