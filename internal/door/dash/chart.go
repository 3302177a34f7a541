package dash

import "time"

const (
	chartDays = 30
	dayWidth  = 10 // in the units of the SVG, whose height is 100
)

// chart is sign-ins per day, as stacked bars.
type chart struct {
	Names             []string
	Days              []chartDay
	Total, Top, Width int64
}

type chartDay struct {
	Label string
	X     int
	Total int64
	Bars  []chartBar
}

type chartBar struct {
	Series    int
	Count     int64
	Y, Height float32
}

func newChart(first time.Time, names []string, counts [][]int64) chart {
	c := chart{Names: names, Days: make([]chartDay, chartDays), Width: chartDays * dayWidth}
	for i := range c.Days {
		day := chartDay{Label: first.AddDate(0, 0, i).Format("2 Jan"), X: i*dayWidth + 1}
		for series := range counts {
			day.Bars = append(day.Bars, chartBar{Series: series, Count: counts[series][i]})
			day.Total += counts[series][i]
		}
		c.Days[i], c.Total, c.Top = day, c.Total+day.Total, max(c.Top, day.Total)
	}
	for _, day := range c.Days {
		y := float32(100)
		for i, bar := range day.Bars {
			height := 100 * float32(bar.Count) / float32(max(c.Top, 1))
			y -= height
			day.Bars[i].Y, day.Bars[i].Height = y, height
		}
	}
	return c
}
