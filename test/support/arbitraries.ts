import fc from 'fast-check'

/**
 * Generates random schemas, each with a generator of values for it. By default, the values are plain data that survives
 * a round trip through every format.
 *
 * - `wild`: the values also need Fastify's coercions, defaults and `toJSON`, and the schemas may be ambiguous.
 * - `hidden`: some properties are tagged or write-only. Their values contain STAFF if the projection `staff` shows
 * them, ADMIN if only `admin` shows them, and SECRET if they are never written.
 * - `mappings`: adds named choices, `xsi:type`, lists in one text, mixed content and objects without an element.
 */
export function schemas({
  wild = false,
  hidden = false,
  xml = true,
  mappings = false,
  text = fc.string({ unit: 'grapheme', maxLength: 6 }),
} = {}) {
  const strings = fc.oneof(
    text,
    fc.constantFrom('00420', ' a ', 'true', '1e3', '<&>"\'', ']]>', 'a\r\nb\tc', '=1+1', 'null', 'NO'),
  )
  const integers = fc.oneof(fc.integer({ min: -99, max: 99 }), fc.maxSafeInteger())
  const numbers = fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((number) => number + 0)
  const dates = fc.date({ min: new Date('1900-01-01'), max: new Date('2200-01-01'), noInvalidDate: true })
  const orWild = (tame, ...others) => (wild ? fc.oneof({ arbitrary: tame, weight: 3 }, ...others) : tame)
  const leaf = (schema, values) => ({ schema, values, scalar: true })

  const scalar = fc.constantFrom(
    leaf({ type: 'string' }, orWild(strings, integers, dates, fc.constant(null))),
    leaf(
      { type: 'integer' },
      orWild(
        integers,
        numbers,
        fc.bigInt({ min: -(10n ** 25n), max: 10n ** 25n }),
        fc.constantFrom('12', null, -0),
      ),
    ),
    leaf({ type: 'number' }, orWild(numbers, fc.constantFrom('1.50', Infinity, null, true))),
    leaf({ type: 'boolean' }, orWild(fc.boolean(), fc.constantFrom(0, 'no', null))),
    leaf(
      { type: 'string', format: 'date-time' },
      orWild(
        dates.map((date) => date.toISOString()),
        dates,
      ),
    ),
    leaf(
      { type: 'string', format: 'date' },
      orWild(
        dates.map((date) => date.toISOString().slice(0, 10)),
        dates,
      ),
    ),
    leaf({ type: 'string', enum: ['a', '1'] }, fc.constantFrom('a', '1')),
    leaf({ enum: [1, 2] }, fc.constantFrom(1, 2)),
    leaf({ const: 'fixed' }, orWild(fc.constant('fixed'), strings)),
    leaf({ type: ['string', 'null'] }, fc.option(strings)),
    leaf({ type: 'integer', nullable: true }, fc.option(integers)),
    leaf({ anyOf: [{ type: 'boolean' }, { type: 'null' }] }, fc.option(fc.boolean())),
    leaf(
      {
        anyOf: [
          { type: 'integer', minimum: 0 },
          { type: 'string', const: 'many' },
        ],
      },
      fc.oneof(fc.nat(), fc.constant('many')),
    ),
    ...(wild
      ? [
          leaf({ type: ['number', 'string', 'boolean'] }, fc.oneof(numbers, strings, fc.boolean(), dates)),
          leaf({ anyOf: [{ type: 'string', format: 'date-time' }, { type: 'null' }] }, fc.option(dates)),
          { schema: {}, values: fc.oneof(fc.jsonValue({ maxDepth: 2, stringUnit: 'grapheme' }), dates) },
        ]
      : []),
  )

  const keys = fc.oneof(
    fc.constantFrom('a', 'b', 'c', 'id', 'name', 'tags', 'item'),
    fc.constantFrom('unit price', 'name:fr', '64', '_x0041_', 'é', '@id', '#text', 'xmlns', 'q\'"`${'),
  )
  const extraKeys = fc.oneof(
    fc.constantFrom('x1', 'x 2', '9', '<x>', 'xé😀'),
    fc.stringMatching(/^x[a-z_]{1,4}$/),
  )
  const secrets = [
    { keywords: { 'x-projections': ['staff'] }, mark: 'STAFF' },
    { keywords: { 'x-projections': ['admin'] }, mark: 'ADMIN' },
    { keywords: { writeOnly: true }, mark: 'SECRET' },
  ]
  const secret = fc.tuple(fc.constantFrom(...secrets), fc.nat(4)).map(([{ keywords, mark }, form]) => {
    const tagged = { type: 'string', ...keywords }
    const node = [
      { schema: tagged, values: fc.constant(mark) },
      { schema: { anyOf: [tagged, { type: 'null' }] }, values: fc.constant(mark) },
      { schema: { allOf: [{ type: 'string' }, keywords] }, values: fc.constant(mark) },
      { schema: { $ref: `${mark}#` }, values: fc.constant(mark) },
      {
        schema: { type: 'object', properties: { v: { type: 'string' } }, ...keywords },
        values: fc.constant({ v: mark }),
      },
    ][form]
    return { key: `hidden${mark.length}${mark[1].toLowerCase()}`, node, required: form === 0, hint: 0 }
  })

  function objectOf(members, extra) {
    const properties = {}
    const model = {}
    for (const { key, node, hint, required } of members) {
      const attribute =
        xml &&
        hint === 1 &&
        node.scalar &&
        (required || !fc.sample(node.values, { numRuns: 40, seed: 1 }).includes(null))
      const hints = attribute
        ? { attribute: true }
        : xml && hint === 2
          ? { name: `n${Object.keys(properties).length}`, namespace: 'urn:n' }
          : xml && hint === 3
            ? { namespace: 'urn:p', prefix: 'p' }
            : undefined
      // An empty list that is optional and not wrapped cannot be told from a missing one in XML.
      const wrap = node.list && !required && !wild
      properties[key] = {
        ...node.schema,
        ...((hints || wrap) && { xml: { ...node.schema.xml, ...hints, ...(wrap && { wrapped: true }) } }),
      }
      if (wild && hint === 4 && node.schema.type === 'string') properties[key].default = 'by <default>'
      model[key] = node.values
    }
    const requiredKeys = members.filter(({ required }) => required).map(({ key }) => key)
    const schema = {
      type: 'object',
      properties,
      required: requiredKeys,
      ...(extra && { additionalProperties: extra.schema }),
    }
    const extras = extra
      ? fc.dictionary(extraKeys, extra.values, { maxKeys: 2 })
      : fc.constant(wild || hidden ? { undeclared: 'SECRET' } : {})
    const plain = fc
      .tuple(fc.record(model, { requiredKeys }), extras)
      .map(([declared, others]) => ({ ...others, ...declared }))
    return { schema, values: plain, object: true, open: extra !== undefined }
  }

  const tagged = (node, kind) => ({
    schema: {
      ...node.schema,
      properties: { kind: { type: 'string', const: kind }, ...node.schema.properties },
      required: ['kind', ...node.schema.required],
    },
    values: node.values.map((value) => ({ ...value, kind })),
  })
  const prefixed = (members, prefix) =>
    members.map((member) => ({
      ...member,
      key: prefix + member.key,
      hint: member.hint === 2 ? 0 : member.hint,
    }))

  const named = (node, hints) => ({ ...node, schema: { ...node.schema, xml: hints } })
  // When an element name selects a branch, the reader fills in that branch's constants, including optional ones.
  const picked = (node, name) => {
    const fixed = Object.entries(node.schema.properties).filter(([, schema]) => schema.const === 'fixed')
    const constants = Object.fromEntries(fixed.map(([key]) => [key, 'fixed']))
    return { ...named(node, { name }), values: node.values.map((value) => ({ ...value, ...constants })) }
  }
  const unionOf = (branches) => ({
    schema: { oneOf: branches.map(({ schema }) => schema) },
    values: fc.oneof(...branches.map(({ values }) => values)),
  })
  const subtype = (node, name) => {
    const { schema, values } = tagged(node, name)
    const kind = { ...schema.properties.kind, xml: { name: 'xsi:type', attribute: true } }
    return { schema: { ...schema, properties: { ...schema.properties, kind } }, values }
  }
  const spaced = fc
    .constantFrom(
      leaf({ type: 'number' }, numbers),
      leaf({ type: 'boolean' }, fc.boolean()),
      leaf({ type: 'string' }, fc.constantFrom('00420', '<&>"', 'é', 'true')),
    )
    .map((item) => ({
      schema: { type: 'array', items: item.schema, xml: { 'x-list': true } },
      values: fc.array(item.values, { maxLength: 3 }),
      scalar: true,
    }))
  const mixedOf = (inline) => ({
    schema: {
      type: 'array',
      items: { anyOf: [{ type: 'string', xml: { nodeType: 'text' } }, named(inline, { name: 'em' }).schema] },
    },
    // Adjacent texts would be read as one text, and an empty text would be dropped.
    values: fc
      .tuple(fc.array(fc.tuple(strings, picked(inline, 'em').values), { maxLength: 2 }), strings)
      .map(([pairs, last]) => [...pairs.flat(), last].filter((item) => item !== '')),
  })
  const holding = (key, node) => objectOf([{ key, node, required: true, hint: 0 }])
  const mapped = (tie, members) => [
    spaced,
    fc
      .tuple(tie('object'), tie('object'))
      .map(([a, b]) => unionOf([picked(tagged(a, 'left'), 'left'), picked(tagged(b, 'right'), 'right')]))
      .chain((choice) =>
        fc.constantFrom(choice, {
          schema: { type: 'array', items: choice.schema },
          values: fc.array(choice.values, { maxLength: 3 }),
        }),
      )
      .map((node) => holding('choice', node)),
    fc
      .tuple(tie('object'), tie('object'))
      .map(([a, b]) => unionOf([subtype(a, 'Left'), subtype(b, '{urn:t}Right')])),
    tie('object').map((inline) => holding('content', mixedOf(inline))),
    tie('object').map((inline) => named(mixedOf(inline), { wrapped: true })),
    members.map((each) => holding('group', named(objectOf(each), { nodeType: 'none' }))),
  ]

  const { root } = fc.letrec((tie) => {
    const member = fc.record({ key: keys, node: tie('node'), required: fc.boolean(), hint: fc.nat(7) })
    const members = fc.uniqueArray(hidden ? fc.oneof(member, secret) : member, {
      selector: ({ key }) => key,
      maxLength: 4,
      minLength: 1,
    })
    return {
      object: fc
        .tuple(members, fc.option(wild ? tie('node') : scalar, { nil: undefined, freq: 2 }))
        .map(([each, extra]) => objectOf(each, extra)),
      array: fc.tuple(tie('node'), fc.boolean()).map(([item, wrapped]) => ({
        schema: { type: 'array', items: item.schema, ...(xml && wrapped && { xml: { wrapped } }) },
        values: orWild(fc.array(item.values, { maxLength: 3 }), fc.constant(null)),
        list: true,
      })),
      composite: fc.oneof(
        fc.tuple(fc.integer(), text).map(() => ({
          schema: {
            type: 'array',
            items: [{ type: 'integer' }, { type: 'string' }],
            minItems: 2,
            additionalItems: false,
          },
          values: fc.tuple(integers, strings),
          list: true,
        })),
        fc.tuple(tie('object'), tie('object'), fc.constantFrom('anyOf', 'oneOf')).map(([a, b, keyword]) => {
          const branches = [tagged(a, 'left'), tagged(b, 'right')]
          return {
            schema: { [keyword]: branches.map(({ schema }) => schema) },
            values: fc.oneof(...branches.map(({ values }) => values)),
          }
        }),
        tie('object').map((node) => ({
          schema: { anyOf: [node.schema, { type: 'null' }] },
          values: fc.option(node.values),
        })),
        tie('object').map((node) => ({
          schema: { ...node.schema, nullable: true },
          values: fc.option(node.values),
        })),
        fc.tuple(members, members, fc.boolean()).map(([a, b, open]) => {
          const parts = [objectOf(a), objectOf(prefixed(b, 'z'))]
          if (open && wild) parts[1].schema.additionalProperties = false
          return {
            schema: { allOf: parts.map(({ schema }) => schema) },
            values: fc.tuple(...parts.map(({ values }) => values)).map(([x, y]) => ({ ...x, ...y })),
          }
        }),
        // A keyword beside the `$ref` makes the suite serialize the value through Fastify's JSON first.
        fc
          .constantFrom({}, {}, { type: 'object' })
          .map((beside) => ({ schema: { $ref: 'Tree#', ...beside }, values: trees(strings, hidden) })),
        ...(mappings ? mapped(tie, members) : []),
        ...(wild
          ? [
              tie('object').map((node) => ({
                ...node,
                values: node.values.map((value) => ({ leaked: 'SECRET', toJSON: () => value })),
              })),
              fc.tuple(tie('node'), tie('node')).map(([a, b]) => ({
                schema: { anyOf: [a.schema, b.schema] },
                values: fc.oneof(a.values, b.values),
              })),
              fc.tuple(tie('object'), tie('object')).map(([a, b]) => ({
                schema: { type: 'object', if: { required: ['a'] }, then: a.schema, else: b.schema },
                values: fc.oneof(a.values, b.values),
              })),
            ]
          : []),
      ),
      node: fc.oneof(
        { maxDepth: 2, depthIdentifier: 'node' },
        scalar,
        scalar,
        tie('object'),
        tie('array'),
        tie('composite'),
      ),
      root: fc.oneof(tie('object'), tie('array'), tie('composite')),
    }
  })
  return root
}

function trees(strings, hidden) {
  const node = (children) =>
    fc.record({ label: strings, children, ...(hidden && { note: fc.constant('ADMIN') }) })
  return node(fc.array(node(fc.array(node(fc.constant([])), { maxLength: 2 })), { maxLength: 2 }))
}

export const projections = { public: [], staff: ['public'], admin: ['staff'] }

/** Adds the schemas that the random ones refer to. */
export function addSharedSchemas(app, { hidden = false } = {}) {
  const note = hidden && { note: { $ref: 'ADMIN#' } }
  app.addSchema({
    $id: 'Tree',
    type: 'object',
    required: ['label', 'children'],
    properties: { label: { type: 'string' }, children: { type: 'array', items: { $ref: 'Tree#' } }, ...note },
  })
  app.addSchema({ $id: 'STAFF', type: 'string', 'x-projections': ['staff'] })
  app.addSchema({ $id: 'ADMIN', type: 'string', 'x-projections': ['admin'] })
  app.addSchema({ $id: 'SECRET', type: 'string', writeOnly: true })
}

/** Generates a schema with some of its values. Fastify's compiler mutates schemas, so each case gets its own copy. */
export function withValues(nodes, count = 4) {
  return nodes.chain(({ schema, values }) =>
    fc
      .array(values, { minLength: count, maxLength: count })
      .map((samples) => ({ schema: structuredClone(schema), samples })),
  )
}

/** Returns the options for a seeded run. Set `PROPERTY_SEED` and `PROPERTY_RUNS` to try other cases. */
export function seeded(numRuns) {
  return {
    seed: Number(process.env.PROPERTY_SEED ?? 20260101),
    numRuns: Number(process.env.PROPERTY_RUNS ?? numRuns),
    endOnFailure: true,
  }
}
