import type { Offer } from '@fastify-conneg/model/internal/converters'
import { parseJson, stringifyJson } from '@fastify-conneg/model/internal/data'
import { isObject, withoutJaxbDefaults } from '@fastify-conneg/model/internal/schema'
import type { Route } from '../plan/route.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { Core } from '../setup/core.js'
import { Components, forEachObject, type ApiDocument, type Operation } from './document.js'
import { addHeaders } from './headers.js'
import { LocalDefinitions } from './local-definitions.js'
import { isXml } from './media.js'
import { mergeOperation } from './merge.js'
import { MergePatchSchemas } from './merge-patch.js'
import { describeOperation } from './operation.js'
import { addParameters } from './parameters.js'
import { problemReference } from './problems.js'
import { Projector } from './projector.js'
import {
  operationsOf,
  SIBLING_SUFFIX,
  takeRouteMarkers,
  withRouteMarkers,
  type OperationEntry,
} from './route-markers.js'
import { describeSwagger2Operation } from './swagger2.js'
import { XmlNames } from './xml-names.js'

/** Lets @fastify/swagger generate its document, and returns a copy that is corrected to match the route plans. */
export function generateDocument(core: Core, generate: () => unknown): unknown {
  const definitions = new LocalDefinitions()
  const generated = withRouteMarkers(core.routes, definitions, generate)
  if (!isObject(generated) || !isObject(generated.paths)) return generated
  // The copy goes through JSON, so that no two places share an object.
  const document = parseJson(stringifyJson(generated)) as ApiDocument
  const components = new Components(document)
  definitions.moveInto(components, document)
  const entries = takeRouteMarkers(document, core.routes)
  const projector = new Projector(core, components)
  const patches = new MergePatchSchemas(components, !document.openapi?.startsWith('3.0'))
  const xmlNames = new XmlNames(components)
  const shared = { components, projector, patches, xmlNames, problem: problemReference(components) }
  const describe = document.swagger ? describeSwagger2Operation : describeOperation

  for (const { route, method, operation } of entries) {
    const plan = route && core.planner.planOf(route)
    if (!plan) projector.hideTagged(operation)
    if (!plan?.negotiates) continue
    describe(operation, { ...shared, plan, method, problemOffers: problemOffersOf(core, plan) })
    addHeaders(operation, plan, method, document)
  }
  for (const siblings of groupSiblings(entries)) {
    const { operation, method } = mergeSiblings(document, siblings)
    const plans = siblings.map(({ route }) => core.planner.planOf(route!)).filter((plan) => plan.negotiates)
    addParameters(operation, plans, method, document)
  }
  projector.finish(
    document,
    entries.flatMap(({ route, operation }) => (route ? operation : [])),
  )
  const negotiated = entries.filter(({ route }) => route && core.planner.planOf(route).negotiates)
  xmlNames.nameProperties(negotiated.flatMap(({ operation }) => xmlSchemasOf(operation)))
  forEachObject(document, dropDefaultNames)
  if (!/^3\.[2-9]/.test(document.openapi ?? '')) {
    forEachObject(document, downgradeNodeType)
    for (const { operation } of entries) moveItemSchemas(operation)
  }
  return document
}

function problemOffersOf({ errorHandlers, roles }: Core, plan: RoutePlan): Offer[] {
  const { route } = plan
  return errorHandlers.hasAppHandler(route) ? [] : (roles.exceptions.nearest(route.scope)?.offers(plan) ?? [])
}

/** Returns the schemas of an operation's XML bodies. Swagger 2 has one schema for all media types of a body. */
function xmlSchemasOf({ requestBody, responses, parameters = [], produces, consumes }: Operation): unknown[] {
  const bodies = [requestBody, ...Object.values(responses)]
  const media = bodies.flatMap((body) => Object.entries(body?.content ?? {}))
  return [
    ...media.flatMap(([mediaType, each]) => (isXml(mediaType) ? each : [])),
    ...(produces?.some(isXml) ? Object.values(responses) : []),
    ...(consumes?.some(isXml) ? parameters : []),
  ].map(({ schema }) => schema)
}

function groupSiblings(entries: readonly OperationEntry[]): OperationEntry[][] {
  const groups = new Map<readonly Route[], Record<string, OperationEntry[]>>()
  for (const entry of entries) {
    if (!entry.route) continue
    const byMethod = groups.get(entry.route.sameUrlRoutes) ?? {}
    groups.set(entry.route.sameUrlRoutes, byMethod)
    ;(byMethod[entry.method] ??= []).push(entry)
  }
  return [...groups.values()].flatMap((byMethod) => Object.values(byMethod))
}

/** Merges sibling handlers into one operation, under the real path of the first one. */
function mergeSiblings(document: ApiDocument, siblings: readonly OperationEntry[]): OperationEntry {
  const { paths } = document
  const [first, ...others] = siblings as [OperationEntry, ...OperationEntry[]]
  for (const other of others) mergeOperation(first.operation, other.operation)
  for (const { path, method } of siblings.filter((entry) => SIBLING_SUFFIX.test(entry.path))) {
    const item = paths[path]!
    const field = method.toLowerCase()
    const isAdditional = !(field in item)
    if (isAdditional) delete (item.additionalOperations as Record<string, unknown>)[method]
    else delete item[field]
    if (Object.keys(operationsOf(item)).length === 0) delete paths[path]
    if (path !== first.path) continue
    // The first visible sibling has a temporary path because the earlier ones are hidden. It moves to the real path.
    const realPathItem = (paths[path.replace(SIBLING_SUFFIX, '')] ??= {})
    if (isAdditional) Object.assign((realPathItem.additionalOperations ??= {}), { [method]: first.operation })
    else realPathItem[field] = first.operation
  }
  return first
}

/** Removes the placeholder `##default`, which an OpenAPI tool would treat as a real XML name. */
function dropDefaultNames(node: Record<string, unknown>): void {
  if (isObject(node.xml)) node.xml = withoutJaxbDefaults(node.xml)
}

/**
 * Rewrites `nodeType` for versions before OpenAPI 3.2. Two of its values have older keywords, and the others become
 * `x-nodeType`.
 */
function downgradeNodeType({ xml, type }: Record<string, unknown>): void {
  if (!isObject(xml) || typeof xml.nodeType !== 'string') return
  const { nodeType } = xml
  delete xml.nodeType
  if (nodeType === 'attribute') xml.attribute = true
  else if (nodeType !== 'element') xml['x-nodeType'] = nodeType
  else if ([type].flat().includes('array')) xml.wrapped = true
}

/** Renames `itemSchema` to `x-itemSchema` for versions before OpenAPI 3.2. */
function moveItemSchemas({ responses = {} }: Operation): void {
  for (const media of Object.values(responses).flatMap(({ content = {} }) => Object.values(content))) {
    if (media.itemSchema) Object.assign(media, { 'x-itemSchema': media.itemSchema })
    delete media.itemSchema
  }
}
