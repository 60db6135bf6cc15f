import { cpus } from 'node:os'
import { decimals } from './decimals.js'
import { events } from './events.js'
import { formats } from './formats.js'
import { imports } from './imports.js'
import { routes } from './routes.js'
import { scaling } from './sockets/scaling.js'
import { soak } from './soak/soak.js'
import { sockets } from './sockets/sockets.js'
import { startup } from './startup.js'
import { streams } from './streams.js'
import { worst } from './worst/worst.js'
import { xmlAlone } from './xml.js'
import { xsd } from './xsd.js'

const suites: Record<string, (argument?: string) => Promise<void>> = {
  sockets,
  xml: xmlAlone,
  xsd,
  formats,
  scaling,
  startup,
  routes,
  streams,
  events,
  imports,
  decimals,
  worst,
  soak,
}

// A suite can take an argument after a colon, as in `soak:50000` or `sockets:XML`.
const asked = process.argv.slice(2)
const chosen =
  asked.length === 0 ? ['sockets', 'xml', 'routes'] : asked[0] === 'all' ? Object.keys(suites) : asked

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model.trim()}`)
for (const [name = '', argument] of chosen.map((text) => text.split(':'))) {
  if (!Object.hasOwn(suites, name))
    throw new Error(`There is no suite "${name}". Choose from: all, ${Object.keys(suites).join(', ')}.`)
  await suites[name]!(argument)
}
