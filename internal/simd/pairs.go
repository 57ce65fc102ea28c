package simd

// A run pairs one left group with the right groups in a range: {left, from, to}.
type run = [3]int32

// Pairs lists pairs of groups. Within a pair of groups, lane meets lane. Values
// per pair lie in the order in which the pairs were added.
//
// One form serves a block of a large matrix (the left group repeats one item)
// and eight small matrices side by side (each lane has items of its own).
type Pairs struct {
	runs         []run
	pairs, reach int // in groups
}

// Reset empties the list.
func (p *Pairs) Reset() { *p = Pairs{runs: p.runs[:0]} }

// Add pairs group left with each group from ≤ right < to.
func (p *Pairs) Add(left, from, to int) {
	if left < 0 || from < 0 || to < from {
		panic("simd: bad run of pairs")
	}
	p.runs = append(p.runs, run{int32(left), int32(from), int32(to)})
	p.pairs += to - from
	p.reach = max(p.reach, left+1, to)
}

// Split cuts the list into parts of whole runs, each of about so many values, and reuses dst.
func (p *Pairs) Split(dst []Pairs, size int) []Pairs {
	dst = dst[:0]
	part := Pairs{runs: p.runs[:0], reach: p.reach}
	for i, r := range p.runs {
		part.runs, part.pairs = part.runs[:len(part.runs)+1], part.pairs+int(r[2]-r[1])
		if part.Len() >= size || i+1 == len(p.runs) {
			dst = append(dst, part)
			part = Pairs{runs: p.runs[i+1 : i+1], reach: p.reach}
		}
	}
	return dst
}

// Len is the length of a slice with one value per pair.
func (p *Pairs) Len() int { return p.pairs * Lanes }

func (p *Pairs) check(perPair, a, b []float64) {
	if len(perPair) != p.Len() || min(len(a), len(b)) < p.reach*Lanes {
		panic("simd: slices do not match the pairs")
	}
}

// Sum sets dst = a[left] + b[right].
func (p *Pairs) Sum(dst, a, b []float64) { p.check(dst, a, b); active.pairSum(dst, a, b, p.runs) }

// Product sets dst = a[left]·b[right].
func (p *Pairs) Product(dst, a, b []float64) {
	p.check(dst, a, b)
	active.pairProduct(dst, a, b, p.runs)
}

// Square sets dst = (a[left] − b[right])².
func (p *Pairs) Square(dst, a, b []float64) { p.check(dst, a, b); active.pairSquare(dst, a, b, p.runs) }

// AddSquare adds (a[left] − b[right])² to dst.
func (p *Pairs) AddSquare(dst, a, b []float64) {
	p.check(dst, a, b)
	active.addPairSquare(dst, a, b, p.runs)
}

// SumBack adds the gradient of Σ weight·Sum(a, b) to da and db, which may be
// one slice.
func (p *Pairs) SumBack(da, db, weight, a, b []float64) {
	p.back(active.pairSumBack, da, db, weight, a, b)
}

// ProductBack is to [Pairs.Product] as [Pairs.SumBack] is to [Pairs.Sum].
func (p *Pairs) ProductBack(da, db, weight, a, b []float64) {
	p.back(active.pairProductBack, da, db, weight, a, b)
}

// SquareBack is to [Pairs.Square] as [Pairs.SumBack] is to [Pairs.Sum].
func (p *Pairs) SquareBack(da, db, weight, a, b []float64) {
	p.back(active.pairSquareBack, da, db, weight, a, b)
}

func (p *Pairs) back(routine func(da, db, weight, a, b []float64, runs []run), da, db, weight, a, b []float64) {
	p.check(weight, a, b)
	p.check(weight, da, db)
	routine(da, db, weight, a, b, p.runs)
}

// Each calls f with the place of every pair and of its two members, for what vector code cannot do.
func (p *Pairs) Each(f func(pair, left, right int)) { eachPair(p.runs, f) }

// EachLeft calls f for each lane of each run, with the places of its first pair and of its left
// member, and a range in which every eighth place is a right member.
func (p *Pairs) EachLeft(f func(pair, left, from, to int)) {
	pair := 0
	for _, r := range p.runs {
		from, to := int(r[1])*Lanes, int(r[2])*Lanes
		for lane := 0; lane < Lanes && from < to; lane++ {
			f(pair+lane, int(r[0])*Lanes+lane, from+lane, to)
		}
		pair += to - from
	}
}

// eachPair calls f with the place of every pair and of its two members. It is
// small enough to be inlined together with f.
func eachPair(runs []run, f func(pair, left, right int)) {
	pair := 0
	for _, r := range runs {
		for right := int(r[1]) * Lanes; right < int(r[2])*Lanes; right++ {
			f(pair, int(r[0])*Lanes+right&(Lanes-1), right)
			pair++
		}
	}
}

func pairSumGo(dst, a, b []float64, runs []run) {
	eachPair(runs, func(p, i, j int) { dst[p] = a[i] + b[j] })
}

func pairProductGo(dst, a, b []float64, runs []run) {
	eachPair(runs, func(p, i, j int) { dst[p] = a[i] * b[j] })
}

func pairSquareGo(dst, a, b []float64, runs []run) {
	eachPair(runs, func(p, i, j int) { dst[p] = (a[i] - b[j]) * (a[i] - b[j]) })
}

func addPairSquareGo(dst, a, b []float64, runs []run) {
	eachPair(runs, func(p, i, j int) { dst[p] += (a[i] - b[j]) * (a[i] - b[j]) })
}

func pairSumBackGo(da, db, weight, _, _ []float64, runs []run) {
	eachPair(runs, func(p, i, j int) {
		da[i] += weight[p]
		db[j] += weight[p]
	})
}

func pairProductBackGo(da, db, weight, a, b []float64, runs []run) {
	eachPair(runs, func(p, i, j int) {
		da[i] += weight[p] * b[j]
		db[j] += weight[p] * a[i]
	})
}

func pairSquareBackGo(da, db, weight, a, b []float64, runs []run) {
	eachPair(runs, func(p, i, j int) {
		share := 2 * weight[p] * (a[i] - b[j])
		da[i] += share
		db[j] -= share
	})
}
