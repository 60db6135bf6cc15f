export type { Interceptor } from './interceptor.js'
export { matrixVariables, type MatrixVariables } from './matrix.js'
export { interceptors, interceptors as default, type InterceptorsOptions } from './plugin.js'
