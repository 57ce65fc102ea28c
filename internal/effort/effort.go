// Package effort lets a job tell a fit to spare itself the global search.
package effort

import "context"

type key struct{}

// OneStart returns a context in which a written kernel is fitted by one descent. That suits a
// job which knows that its kernels have no poor optima, or which checks them itself.
func OneStart(ctx context.Context) context.Context { return context.WithValue(ctx, key{}, true) }

// IsOneStart reports whether a context came from [OneStart].
func IsOneStart(ctx context.Context) bool { return ctx.Value(key{}) != nil }
