// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/energymod/threads.h>
#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace gr::energymod {
namespace {

using Clock = std::chrono::steady_clock;

// A piece takes some microseconds, and waking a helper takes as long as several.
constexpr size_t kPieceValues = 16384, kLeastPieces = 4;
// A thread polls for this long before it sleeps, since an idle core is slow to wake.
constexpr std::chrono::microseconds kPatience(300);

template <class Ready>
bool ready_by(Clock::time_point deadline, Ready ready) {
    while (!ready()) {
        if (Clock::now() > deadline) return false;
        std::this_thread::yield();
    }
    return true;
}

#ifdef __linux__
int this_core() { return sched_getcpu(); }

// Where every core is busy, Linux would leave a helper for long on the core of the thread it helps.
void leave_core(int core) {
    thread_local const cpu_set_t allowed = [] {
        cpu_set_t cores{};
        sched_getaffinity(0, sizeof cores, &cores);
        return cores;
    }();
    if (core < 0 || core >= CPU_SETSIZE || core != this_core()) return;
    cpu_set_t others = allowed;
    CPU_CLR(core, &others);
    sched_setaffinity(0, sizeof others, &others);  // It refuses if there is no other.
}
#else
int this_core() { return -1; }
void leave_core(int) {}
#endif

// The caller works too, and takes whatever is left, so a helper that comes late delays nothing.
class Team {
public:
    // Returns false, having done nothing, if the team is taken.
    bool run(size_t threads, size_t rows, size_t piece, const Piecework& work) {
        const std::unique_lock turn(one_caller_, std::try_to_lock);
        if (!turn) return false;
        hire(threads - 1);
        const uint64_t pieces = (rows + piece - 1) / piece;
        work_ = &work, rows_ = rows, piece_ = piece;
        callers_core_ = this_core(), wanted_ = threads - 1, unfinished_ = pieces;
        {
            const std::lock_guard lock(mutex_);
            left_ = pieces << 32;
        }
        begun_.notify_all();
        while (take(false)) continue;
        const auto finished = [this] { return unfinished_ == 0; };
        if (!ready_by(Clock::now() + kPatience, finished)) {
            std::unique_lock lock(mutex_);
            finished_.wait(lock, finished);
        }
        if (fault_) std::rethrow_exception(std::exchange(fault_, nullptr));
        return true;
    }

private:
    static bool any(uint64_t left) { return static_cast<uint32_t>(left) < left >> 32; }

    void hire(size_t helpers) try {
        for (; helpers_ < helpers; ++helpers_) std::thread(&Team::help, this, helpers_).detach();
    } catch (const std::system_error&) {
        // The system has no more threads, so those that there are do the work.
    }

    void help(size_t rank) {
        const auto needed = [=] { return any(left_) && rank < wanted_; };
        for (bool hurried = false;;) {
            leave_core(callers_core_);
            // The flowgraph's other blocks come first: the caller's next call depends on them.
            while (needed() && take(true)) std::this_thread::yield();
            // It polls only while calls follow each other closely, so a paced flowgraph pays
            // nothing.
            const auto deadline = Clock::now() + kPatience;
            if (hurried && ready_by(deadline, needed)) continue;
            std::unique_lock lock(mutex_);
            begun_.wait(lock, needed);
            hurried = Clock::now() < deadline;
        }
    }

    // Helpers start from the end, so in a chain of kernels most rows stay in one core's cache.
    bool take(bool last) {
        uint64_t left = left_;
        do {
            if (!any(left)) return false;
        } while (!left_.compare_exchange_weak(left, last ? left - (uint64_t{1} << 32) : left + 1));
        const size_t first = (last ? (left >> 32) - 1 : static_cast<uint32_t>(left)) * piece_;
        try {
            (*work_)(first, std::min(piece_, rows_ - first));
        } catch (...) {
            const std::lock_guard lock(mutex_);
            fault_ = std::current_exception();
        }
        if (--unfinished_ == 0 && last) {
            const std::lock_guard lock(mutex_);
            finished_.notify_one();
        }
        return true;
    }

    std::mutex one_caller_, mutex_;
    std::condition_variable begun_, finished_;
    // The pieces that nobody has taken: the first in the low half, and their end in the high one.
    std::atomic<uint64_t> left_{0};
    std::atomic<size_t> unfinished_{0}, wanted_{0};
    std::atomic<int> callers_core_{-1};
    const Piecework* work_ = nullptr;
    size_t rows_ = 0, piece_ = 0, helpers_ = 0;
    std::exception_ptr fault_;
};

// It is never destroyed, since its threads wait in it. A forked child has none, and starts anew.
Team& team() {
    static Team* present = [] {
        pthread_atfork(nullptr, nullptr, [] { new (&team()) Team; });
        return new Team;
    }();
    return *present;
}

thread_local size_t allowed = 1;

}  // namespace

void use_threads(size_t count) { allowed = count; }

void in_pieces(size_t rows, size_t width, size_t grain, const Piecework& work) {
    const size_t piece = (kPieceValues + width * grain - 1) / (width * grain) * grain;
    const bool worth_sharing =
        allowed > 1 && rows > piece && rows * width >= kLeastPieces * kPieceValues;
    if (!worth_sharing || !team().run(allowed, rows, piece, work)) work(0, rows);
}

}  // namespace gr::energymod
