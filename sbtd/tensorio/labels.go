package tensorio

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// The slices of two axes are paired by their labels or values, which two programs may have spelled or rounded differently.

func (a Axis) same(b Axis) bool {
	_, lacking := a.find(b)
	return lacking == 0 && a.size() == b.size()
}

// find returns the place in a of each slice of b, or −1, and how many it lacks. It takes the strictest spelling of the
// labels that finds the most.
func (a Axis) find(b Axis) (rows []int, lacking int) {
	lacking = b.size() + 1
	try := func(found []int) {
		missed := 0
		for _, i := range found {
			if i < 0 {
				missed++
			}
		}
		if missed < lacking {
			rows, lacking = found, missed
		}
	}
	for _, spell := range []func(string) string{strings.TrimSpace, looseLabel} {
		if lacking > 0 {
			try(findKeys(a.keys(spell), b.keys(spell)))
		}
	}
	if lacking > 0 && len(a.Values) > 1 && len(b.Values) > 0 {
		try(findNear(a.Values, b.Values))
	}
	return rows, lacking
}

func (a Axis) keys(spell func(string) string) []string {
	keys := make([]string, a.size())
	for i := range keys {
		if len(a.Labels) > 0 {
			keys[i] = spell(a.Labels[i])
		} else {
			keys[i] = strconv.FormatFloat(a.Values[i], 'f', -1, 64)
		}
	}
	return keys
}

// dressing is what programs put around a label: a folder, an extension, R's X before a number, and a spreadsheet's apostrophe.
var dressing = lazy.MustCompile(`^'?(?:.*[/\\])?(?:x(\d.*?)|(.*?))(?:\.(?:csv|tsv|txt|dat|asc|xlsx|npy|mat))?$`)

// looseLabel ignores dressing, case, spacing and how a number is written.
func looseLabel(label string) string {
	label = dressing().ReplaceAllString(strings.Join(strings.Fields(strings.ToLower(label)), " "), "$1$2")
	if x, err := strconv.ParseFloat(label, 64); err == nil && math.Abs(x) < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return label
}

// findKeys matches nothing by a key that stands twice, unless the lists are the same.
func findKeys(own, wanted []string) []int {
	place, count := make(map[string]int, len(own)), make(map[string]int, len(own))
	for i, key := range own {
		place[key] = i + 1
		count[key]++
	}
	rows, same := make([]int, len(wanted)), slices.Equal(own, wanted)
	for i, key := range wanted {
		count[key]++
		switch {
		case same:
			rows[i] = i
		case count[key] == 2:
			rows[i] = place[key] - 1
		default:
			rows[i] = -1
		}
	}
	return rows
}

// findNear allows for values that were rounded, at most to whole numbers, and by less than a third of the least step.
func findNear(own, wanted []float64) []int {
	order, slack := value.Indices(len(own)), 0.51
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(own[i], own[j]) })
	for k := range order[1:] {
		slack = min(slack, (own[order[k+1]]-own[order[k]])/3)
	}
	rows, taken := make([]int, len(wanted)), make([]bool, len(own))
	for i, x := range wanted {
		k, _ := slices.BinarySearchFunc(order, x-slack, func(j int, least float64) int { return cmp.Compare(own[j], least) })
		rows[i] = -1
		if k < len(own) && !taken[k] && own[order[k]] < x+slack {
			rows[i], taken[k] = order[k], true
		}
	}
	return rows
}
