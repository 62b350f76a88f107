// The same integers in plain C++. A strip is one row: its integers, and its unit in the last place.
#include <algorithm>
#include <cstdint>
#include <cstring>

#include "halves.hpp"

namespace regipm {
namespace {

using Size = std::ptrdiff_t;

constexpr Size kColumns = 4;

float *row_of(Strips panel, Size i) { return static_cast<float *>(panel.data) + i * panel.depth; }

void pack(Tile tile, bool along, const Size *index, Size count, const double *scale,
          const double *root, Strips panel, Size row, Size line) {
    for (Size i = 0; i < (along ? tile.columns : tile.rows); ++i) {
        for (Size j = 0; j < count; ++j) {
            const Size at = along ? index[j] * tile.stride + i : i * tile.stride + index[j];
            const double entry = tile.single ? static_cast<const float *>(tile.data)[at]
                                             : static_cast<const double *>(tile.data)[at];
            row_of(panel, row + i)[line + j] = float(entry * scale[i] * root[j]);
        }
    }
}

void narrow(Strips panel, Size start, Size stop) {
    for (Size i = start; i < stop; ++i) {
        float *row = row_of(panel, i), peak = 0;
        double squares = 0;
        for (Size j = 0; j < panel.lines; ++j)
            squares += double(row[j]) * row[j], peak = std::max(peak, std::fabs(row[j]));
        const float unit = unit_of(squares, peak), factor = 1 / unit;
        std::int16_t integers[HALF_LINES];
        for (Size j = 0; j < panel.lines; ++j) integers[j] = std::int16_t(std::lrint(row[j] * factor));
        std::memcpy(row, integers, panel.lines * sizeof *integers);
        row[panel.depth - 1] = unit;
    }
}

void multiply(Strips panel, Block out, Update update, Size start, Size stop) {
    const auto integers = [&](Size i) { return reinterpret_cast<std::int16_t *>(row_of(panel, i)); };
    const auto unit = [&](Size i) { return row_of(panel, i)[panel.depth - 1]; };
    for (Size j = start; j < stop; j += kColumns) {
        const std::int16_t *b[kColumns];
        for (Size c = 0; c < kColumns; ++c) b[c] = integers(std::min(j + c, stop - 1));
        for (Size i = j; i < panel.n; ++i) {
            const std::int16_t *a = integers(i);
            std::uint32_t sums[kColumns] = {};  // unsigned, as a NaN's integers may overflow
            for (Size k = 0; k < panel.lines; ++k)
                for (Size c = 0; c < kColumns; ++c) sums[c] += a[k] * b[c][k];
            for (Size c = 0; c < std::min(kColumns, stop - j); ++c) {
                float &to = static_cast<float *>(out.data)[(j + c) * out.stride + i];
                to = (update == SET ? 0 : to) + float(std::int32_t(sums[c])) * unit(i) * unit(j + c);
            }
        }
    }
}

}  // namespace

const StripRoutines portable_halves = {sizeof(float), pack, multiply, nullptr, narrow};

}  // namespace regipm
