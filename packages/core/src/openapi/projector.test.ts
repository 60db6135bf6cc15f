import { dereference } from '@readme/openapi-parser'
import { Type } from '@sinclair/typebox'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { get, object } from '../../../../test/support/app.js'
import { documentedApp, documentOf } from '../../../../test/support/openapi.js'

const projections = { staff: [], admin: ['staff'] }
const text = { type: 'string' }
const only = (name, schema = text) => ({ ...schema, 'x-projections': [name] })
const User = object({ name: text, desk: only('staff'), salary: only('admin') })
const returns = (schema) => ({ response: { 200: schema } })
const nothing = async () => ({})

/** The JSON schema of a GET's success, with its references followed. */
async function shownAt(document, path) {
  const { paths } = await dereference(structuredClone(document))
  return paths[path].get.responses[200].content['application/json'].schema
}

describe.each(['3.0.3', '3.1.0'])('OpenAPI %s', (version) => {
  const createApp = () => documentedApp({ projections }, { version })

  test.each([
    ['inline', User],
    ['shared', { $ref: 'user#' }],
  ])('each route lists what its projection shows of a schema that is %s', async (_how, schema) => {
    const app = await createApp()
    app.addSchema({ $id: 'user', ...User })
    const shown = { none: ['name'], staff: ['name', 'desk'], admin: ['name', 'desk', 'salary'] }
    for (const name in shown)
      app.get(
        `/${name}`,
        { projection: name === 'none' ? undefined : name, schema: returns(schema) },
        nothing,
      )
    const document = await documentOf(app)
    for (const [name, names] of Object.entries(shown)) {
      const { properties, required } = await shownAt(document, `/${name}`)
      expect([Object.keys(properties), required]).toEqual([names, names])
    }
  })

  const Pay = { $id: 'pay', ...object({ secretRate: text }) }
  const secret = only('admin')
  test.each([
    ['in a list in an envelope', object({ items: { type: 'array', items: object({ name: text, secret }) } })],
    ['in a union', { anyOf: [object({ name: text, secret }), { type: 'null' }] }],
    ['in an intersection', { allOf: [object({ secret }), { required: ['secret'] }, object({ name: text })] }],
    ['in a record', { type: 'object', additionalProperties: object({ name: text, secret }) }],
    ['by a tag beside its $ref', object({ name: text, secret: only('admin', { $ref: 'pay#' }) })],
    ['by a tag on its items', object({ name: text, secret: { type: 'array', items: secret } })],
    ['as writeOnly', object({ name: text, secret: { ...text, writeOnly: true } })],
    [
      'from examples',
      object({ name: text, secret }, { examples: [{ name: 'a', secret: 'b' }, { secret: 'c' }] }),
    ],
    [
      'in a recursive type',
      Type.Object({
        root: Type.Recursive((Node) =>
          Type.Object({ name: Type.String(), secret: Type.String(secret), next: Type.Optional(Node) }),
        ),
      }),
    ],
    ['in a part of a shared schema', { $ref: 'team#/properties/lead' }],
  ])('a property that is hidden %s is nowhere in the document', async (_where, schema) => {
    const app = await createApp()
    app.addSchema(Pay)
    app.addSchema({
      $id: 'team',
      ...object({ lead: object({ name: text, secret }), secretPay: only('admin', { $ref: 'pay#' }) }),
    })
    app.get('/', { projection: 'staff', schema: returns(schema) }, nothing)
    app.get('/internal', { projection: 'admin', schema: { hide: true, ...returns(schema) } }, nothing)
    const document = await documentOf(app)
    expect(JSON.stringify(document)).not.toContain('secret')
    const shown = await shownAt(document, '/')
    expect(JSON.stringify(shown, (key, value) => (key === 'next' ? undefined : value))).toContain('"name"')
  })

  test('a name that one branch hides stays in a branch that shows it', async () => {
    const app = await createApp()
    const branch = (kind, note) => object({ kind: { type: 'string', enum: [kind] }, note })
    app.get('/', { schema: returns({ anyOf: [branch('a', secret), branch('b', text)] }) }, nothing)
    const { anyOf } = await shownAt(await documentOf(app), '/')
    expect(anyOf.map(({ required }) => required)).toEqual([['kind'], ['kind', 'note']])
  })

  test('writeOnly is listed in requests alone, and a tagged property in neither', async () => {
    const app = await createApp()
    app.addSchema({ $id: 'login', ...object({ name: text, pin: { ...text, writeOnly: true }, secret }) })
    app.post('/', { schema: { body: { $ref: 'login#' }, ...returns({ $ref: 'login#' }) } }, nothing)
    const { requestBody, responses } = (await dereference(structuredClone(await documentOf(app)))).paths['/']
      .post
    const namesIn = ({ content }) => Object.keys(content['application/json'].schema.properties)
    expect([namesIn(requestBody), namesIn(responses[200])]).toEqual([['name', 'pin'], ['name']])
  })

  test('a projection that is a function lists the tagged properties as optional', async () => {
    const app = await createApp()
    app.get('/', { projection: () => undefined, schema: returns(User) }, nothing)
    const { properties, required } = await shownAt(await documentOf(app), '/')
    expect([Object.keys(properties), required]).toEqual([['name', 'desk', 'salary'], ['name']])
  })

  test('routes that show the same parts of a shared schema share one copy, under the original name', async () => {
    const refResolver = { buildLocalReference: ({ $id }) => $id }
    const app = await documentedApp({ projections }, { version, refResolver })
    app.addSchema({ $id: 'User', ...User }).addSchema({ $id: 'Unused', ...object({ salary: text }) })
    app.get('/a', { schema: returns({ $ref: 'User#' }) }, nothing)
    app.get('/b', { schema: returns({ type: 'array', items: { $ref: 'User#' } }) }, nothing)
    app.get('/c', { projection: 'staff', schema: returns({ $ref: 'User#' }) }, nothing)
    const { schemas } = (await documentOf(app)).components
    expect(
      Object.fromEntries(Object.entries(schemas).map(([name, { required }]) => [name, required])),
    ).toEqual({
      User: ['name'],
      'User-staff-response': ['name', 'desk'],
      Unused: ['salary'],
      Problem: ['type', 'title', 'status'],
    })
  })
})

test('an operation that cannot be traced to its route lists no tagged property', async () => {
  const transform = ({ schema, url }) => ({ url: `/v1${url}`, schema: { response: schema.response } })
  const app = await documentedApp({ projections }, { transform })
  app.addSchema({ $id: 'user', ...User })
  app
    .get('/inline', { schema: returns(User) }, nothing)
    .get('/shared', { schema: returns({ $ref: 'user#' }) }, nothing)
  expect(JSON.stringify(await documentOf(app))).not.toMatch(/desk|salary/)
})

test('for any schema, the document lists just the properties that the route sends', async () => {
  const tag = fc.constantFrom(
    {},
    {},
    { 'x-projections': ['staff'] },
    { 'x-projections': ['admin'] },
    { writeOnly: true },
  )
  const { node } = fc.letrec((tie) => ({
    node: fc.record({
      shared: fc.boolean(),
      list: fc.boolean(),
      members: fc.array(fc.tuple(tag, fc.option(tie('node'), { maxDepth: 2, freq: 2 })), {
        minLength: 1,
        maxLength: 3,
      }),
    }),
  }))
  const keysIn = (value) => [...new Set(JSON.stringify(value).match(/"p\d+"/g))].sort()

  await fc.assert(
    fc.asyncProperty(node, async (root) => {
      const app = await documentedApp({ projections })
      let count = 0
      function build({ shared, list, members }) {
        const built = members.map(([keywords, inner]) => ({
          name: `p${count++}`,
          keywords,
          ...(inner ? build(inner) : { schema: text, value: 'x' }),
        }))
        let schema = object(
          Object.fromEntries(built.map((each) => [each.name, { ...each.schema, ...each.keywords }])),
        )
        const value = Object.fromEntries(built.map((each) => [each.name, each.value]))
        if (shared) {
          app.addSchema({ $id: `s${count}`, ...schema })
          schema = { $ref: `s${count++}#` }
        }
        return list ? { schema: { type: 'array', items: schema }, value: [value] } : { schema, value }
      }
      const { schema, value } = build(root)
      for (const projection of [undefined, 'staff'])
        app.get(`/${projection}`, { projection, schema: returns(schema) }, async () => value)
      const document = (await app.ready()).swagger()
      for (const path of ['/undefined', '/staff'])
        expect(keysIn(await shownAt(document, path))).toEqual(keysIn((await get(app, path)).json()))
      expect(keysIn(document)).toEqual(keysIn((await get(app, '/staff')).json()))
    }),
    { seed: 5, numRuns: 40 },
  )
})
