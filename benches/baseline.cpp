// The paper's enumeration, one string at a time in scalar code. Our speed is measured against it.
//
//     g++ -O3 -march=native benches/baseline.cpp -o baseline
//     ./baseline count N K [FROM TO]    # prints `total MACHINES`, for the indices FROM <= i < TO
//
// It departs from the paper only where that is plainly faster: a root is dropped at the first
// flag position that decides, and the strings are stepped through, not unranked one by one.

#include <algorithm>
#include <array>
#include <cstdint>
#include <iostream>
#include <string>

namespace {

using Index = unsigned __int128;

// States are numbered from 1 here, so that an entry is its own digit and 0 is "no edge".
constexpr int MAX_STATES = 15, MAX_SYMBOLS = 16, MAX_POSITIONS = MAX_STATES * MAX_SYMBOLS;
using PerState = std::array<uint8_t, MAX_STATES + 1>;

class Enumeration {
 public:
  Enumeration(int states, int symbols, Index from, Index to)
      : n(states), k(symbols), to_skip(from), to_test(to - from) {}

  uint64_t count() {
    flag[1] = -1;
    flag[n + 1] = n * k;
    place(2);
    return machines;
  }

 private:
  // Tries each first position of `state`, latest first, which is the order of the index.
  void place(int state) {
    if (state > n) return scan_flag();
    for (int position = (state - 1) * k - 1; position > flag[state - 1] && to_test; --position) {
      flag[state] = position;
      place(state + 1);
    }
  }

  // Algorithm 1: the free positions of a flag count up like an odometer.
  void scan_flag() {
    struct Digit { int position, radix; };
    std::array<Digit, MAX_POSITIONS> digits;  // Least significant first.
    int length = 0;
    Index strings = 1;
    for (int state = n; state >= 1; --state) {
      for (int position = flag[state + 1] - 1; position > flag[state]; --position) {
        digits[length++] = {position, state + 1};
        strings *= state + 1;
      }
      if (state > 1) table[flag[state]] = state;
    }
    if (to_skip >= strings) {
      to_skip -= strings;
      return;
    }
    Index left = std::min(to_test, strings - to_skip);
    to_test -= left;
    edges = n - 1;
    for (int i = 0; i < length; ++i) {
      table[digits[i].position] = to_skip % digits[i].radix;
      to_skip /= digits[i].radix;
      edges += table[digits[i].position] != 0;
    }
    for (; left; --left) {
      machines += is_machine();
      for (int i = 0; i < length; ++i) {
        uint8_t& entry = table[digits[i].position];
        edges += entry == 0;
        if (++entry < digits[i].radix) break;
        entry = 0;
        --edges;
      }
    }
  }

  // Algorithm 2.
  bool is_machine() const {
    if (edges < n || (edges == n * k && n > 1)) return false;
    for (int root = 2; root <= n; ++root) {
      if (!beats(root)) return false;
    }
    return is_minimal();
  }

  // Whether `root` reaches every state, and the string that is read from it has a greater index.
  bool beats(int root) const {
    PerState name{}, visit;
    name[root] = 1;
    visit[1] = root;
    int named = 1, position = 0, first_difference = 0;
    bool has_won_on_flag = false;
    for (int turn = 1; turn <= named; ++turn) {
      const uint8_t* row = &table[(visit[turn] - 1) * k];
      for (int symbol = 0; symbol < k; ++symbol, ++position) {
        const int target = row[symbol];
        if (target && !name[target]) {
          name[target] = ++named;
          visit[named] = target;
          if (!has_won_on_flag && position > flag[named]) return false;
          has_won_on_flag |= position < flag[named];
        }
        if (!first_difference) first_difference = name[target] - table[position];
      }
    }
    return named == n && (has_won_on_flag || first_difference > 0);
  }

  // Moore's refinement. A state's signature is the class of each of its targets, four bits each.
  bool is_minimal() const {
    PerState classes;
    classes.fill(1);
    classes[0] = 0;
    for (int before = 1; before < n;) {
      std::array<uint64_t, MAX_STATES> signatures;
      PerState finer{};
      int now = 0;
      for (int state = 1; state <= n; ++state) {
        uint64_t signature = 0;
        for (int symbol = 0; symbol < k; ++symbol) {
          signature = signature << 4 | classes[table[(state - 1) * k + symbol]];
        }
        signatures[now] = signature;
        int match = 0;
        while (signatures[match] != signature) ++match;
        now += match == now;
        finer[state] = match + 1;
      }
      if (now == before) return false;
      before = now;
      classes = finer;
    }
    return true;
  }

  const int n, k;
  Index to_skip, to_test;
  std::array<int, MAX_STATES + 2> flag;
  std::array<uint8_t, MAX_POSITIONS> table;
  int edges = 0;
  uint64_t machines = 0;
};

// False unless `text` is a decimal number that an index can hold.
bool parse(const std::string& text, Index& number) {
  if (text.empty() || text.size() > 38) return false;
  number = 0;
  for (char digit : text) {
    if (digit < '0' || digit > '9') return false;
    number = 10 * number + (digit - '0');
  }
  return true;
}

}  // namespace

int main(int argc, char** argv) {
  Index n = 0, k = 0, from = 0, to = ~Index{0};
  const bool is_read = (argc == 4 || argc == 6) && argv[1] == std::string("count") &&
                       parse(argv[2], n) && parse(argv[3], k) &&
                       (argc == 4 || (parse(argv[4], from) && parse(argv[5], to)));
  if (!is_read || n < 1 || n > MAX_STATES || k < 1 || k > MAX_SYMBOLS || from > to) {
    std::cerr << "usage: baseline count N K [FROM TO], for a shape that finitary supports\n";
    return 2;
  }
  std::cout << "total " << Enumeration(n, k, from, to).count() << '\n';
}
