// The layers of docs/architecture.md. Each imports only from the layers below it.

const source = (name) => `^packages/${name}/src/`
const inCore = (names) => `${source('core')}(?:${names})`
const FASTIFY = 'node_modules/(?:fastify|fastify-plugin)/'
const ROLES = 'converters|views|interceptors|exceptions'

const forbid = (name, from, to) => ({ name, severity: 'error', from, to })

/** The folders of `core`, from the lowest layer to the highest. */
const coreLayers = [
  'plan/',
  'request/',
  'response/',
  'adapter/',
  'setup/',
  'openapi/',
  'plugin|index|internal',
]

export default {
  forbidden: [
    forbid('no-circle', {}, { circular: true }),
    forbid('resolves', {}, { couldNotResolve: true, pathNot: '[.]js[?]script$' }),
    forbid('model-stands-alone', { path: source('model') }, { path: `^packages/(?!model/)|${FASTIFY}` }),
    forbid('core-stands-on-model', { path: source('core') }, { path: '^packages/(?!core/|model/)' }),
    ...coreLayers
      .slice(0, -1)
      .map((layer, index) =>
        forbid(
          `core-${layer.slice(0, -1)}-looks-down`,
          { path: inCore(layer) },
          { path: inCore(coreLayers.slice(index + 1).join('|')) },
        ),
      ),
    forbid(
      'only-fastify-types-below-the-adapter',
      { path: inCore('plan/|request/|response/') },
      { path: FASTIFY, dependencyTypesNot: ['type-only'] },
    ),
    forbid(
      'roles-stand-on-core',
      { path: source(`(${ROLES})`) },
      { path: '^packages/', pathNot: '^packages/(?:$1|core|model|xml|tables)/' },
    ),
    forbid(
      'only-converters-know-formats',
      { path: source('(?:views|interceptors|exceptions)') },
      { path: source('(?:xml|tables)') },
    ),
    forbid('xml-stands-on-model', { path: source('xml') }, { path: `^packages/(?!xml/|model/)|${FASTIFY}` }),
    forbid(
      'tables-stand-on-xml',
      { path: source('tables') },
      { path: `^packages/(?!tables/|xml/|model/)|${FASTIFY}` },
    ),
    forbid(
      'xsd-stands-on-xml',
      { path: source('xsd') },
      { path: `^packages/(?!xsd/|xml/|model/)|${FASTIFY}` },
    ),
    forbid(
      'only-the-command-loads-xsd',
      { pathNot: `${source('xsd')}|${source('preset')}cli\\.ts$` },
      { path: source('xsd') },
    ),
    forbid(
      'formats-stand-on-model',
      { path: source('converters'), pathNot: `${source('converters')}(?:plugin|index)\\.ts$` },
      { path: `${source('core')}|${source('converters')}plugin|${FASTIFY}` },
    ),
    forbid(
      'client-stands-on-formats',
      { path: source('client') },
      {
        path: `^packages/|${FASTIFY}`,
        pathNot: `^packages/(?:client|model)/|${source('converters')}internal`,
      },
    ),
    forbid(
      'packages-meet-at-their-entries',
      { path: '^packages/(\\w+)/' },
      { path: '^packages/', pathNot: '^packages/$1/|/src/(?:index|internal|internal/[a-z]+)\\.ts$' },
    ),
  ],
  options: {
    exclude: '\\.test\\.ts$',
    doNotFollow: 'node_modules',
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.sources.json' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['types', 'import', 'node', 'default'],
    },
  },
}
